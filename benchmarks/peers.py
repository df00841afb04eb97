"""J2 over 1,000 revolutions, against heyoka"""

import jax.numpy as jnp

import lagrange as lg

from ._measure import error, figure, header, race, row
from ._oblate import J2, STANDARD, Case, exact, orbit, with_heyoka, with_lagrange

CASES = {
    "e = 0.0138": STANDARD,
    "e = 0.0138, retrograde": Case(orbit(i=2.8)),
    "e = 0.2": Case(orbit(e=0.2)),
    "e = 0.45": Case(orbit(e=0.45)),
    "e = 0.45, retrograde": Case(orbit(e=0.45, i=2.2)),
    "e = 0.6": Case(orbit(a=3, e=0.6)),
    "e = 0.7": Case(orbit(a=4, e=0.7)),
    "e = 0.7, retrograde": Case(orbit(a=4, e=0.7, i=2.5)),
}
OWN = lg.System(1, lg.DisturbingFunction(lambda r, t: J2 / 2 * (1 - 3 * r[2] ** 2 / (r @ r)) / jnp.linalg.norm(r) ** 3))


def main() -> None:
    header("orbit", "ms", "time over heyoka's", "as a user's function", "error", "heyoka's error")
    for title, case in CASES.items():
        peer, truth = with_heyoka(case), exact(case)
        (seconds, ratio, position), own = race(with_lagrange(case), peer), race(with_lagrange(case, OWN), peer)
        ratios = figure(ratio), figure(own.ratio)
        row(title, figure(1e3 * seconds), *ratios, error(position, truth), error(peer(), truth))

    print()
    header("a warm call", "ms", "over 1,000 revolutions")
    seconds, ratio, _ = race(with_lagrange(Case(orbit(), 1)), with_lagrange(STANDARD))
    row("one revolution", figure(1e3 * seconds), figure(ratio))
