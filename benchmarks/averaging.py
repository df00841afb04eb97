"""100,000 revolutions at e = 0.2 by averaging, with J2 as a user's function"""

import jax.numpy as jnp
import numpy as np

import lagrange as lg

from ._measure import error, figure, header, race, row
from ._oblate import J2, Case, orbit, with_heyoka


def oblateness(r: jnp.ndarray, t: jnp.ndarray) -> jnp.ndarray:
    distance = jnp.linalg.norm(r)
    return J2 * (1 - 3 * (r[2] / distance) ** 2) / (2 * distance**3)


def main() -> None:
    case, system = Case(orbit(e=0.2), revolutions=100_000), lg.System(1, lg.DisturbingFunction(oblateness))
    peer, start = with_heyoka(case), case.orbit.to_state(1)
    header("order", "ms", "times as fast as heyoka", "distance from heyoka's position")
    for order in (1, 2):
        seconds, ratio, position = race(
            lambda order=order: np.asarray(lg.propagate_mean(system, start, [case.span], order=order).position)[0],
            peer,
            budget=10,
        )
        row(order, figure(1e3 * seconds), figure(1 / ratio), error(position, peer()))
