"""The precession, averaged over time."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from elements.internal import MeanLongitudeSet
from lagrange_runtime import Module, as_array, in_blocks, is_transforming

from .. import constants
from .._propagation.trajectory import Trajectory
from .._secular.conversion import flattened, unflattened
from .._secular.quadrature import Revolution
from .._secular.resolution import LADDER, SMOOTH, roughness, trusted, warn_if_rough
from .._secular.validity import bound_periods
from ..bodies import Body
from ._precession import Field, Precession, review
from ._sources import Source
from ._transport import Turning, carry

_TRACED_NODES = 512


def mean_precession(
    body: Body | Source,
    orbit: ElementSet | Trajectory,
    gamma: Any = 1,
    alpha: Any = 1,
    *,
    t: Any = 0,
    G: Any = constants.G,
    c: Any = constants.SPEED_OF_LIGHT,
) -> Precession:
    """Return the angular velocities of `precession`, averaged over a Kepler orbit or over a trajectory.

    If `orbit` is a state or a set of elements, the mean is over its Kepler ellipse, with the gravitational parameter
    αμ, and the source is held as it is at the time `t`. The body's J2 then changes the field, but does not bend the
    orbit. The bending matters as much, so to include it, pass a trajectory.

    A trajectory is averaged from its earliest output time to its latest. If it has only one, the mean starts at `t0`.
    """
    field = Field.of(body, gamma, alpha, G, c)
    if isinstance(orbit, Trajectory):
        rates = _over_trajectory(field, orbit)
    else:
        rates = _over_ellipse(field, orbit, as_array(t, "t", unit="s"))
    return Precession(rates[..., 0, :], rates[..., 1, :])


def span_of(path: Trajectory) -> Any:
    """Return the earliest and the latest output time. If there are fewer than two, t0 counts as one."""
    xp = jnp if is_transforming() else np
    times = xp.append(path.times, path._run.t0) if len(path.times) < 2 else xp.asarray(path.times)
    if xp is np and times.min() == times.max():
        raise ValueError(f"the trajectory spans no time to average over: all its times are {times[0]:g}")
    return xp.array([times.min(), times.max()])


def _over_trajectory(field: Field, path: Trajectory) -> Array:
    ends = span_of(path)
    load = carry(Turning(field, jnp.zeros(3), jnp.zeros(())), field, path, ends)
    return jnp.diff(load[..., :2, :], axis=path.status.ndim).squeeze(path.status.ndim) / (ends[1] - ends[0])


def _over_ellipse(field: Field, orbit: ElementSet, t: Array) -> Array:
    mu = field.kepler_mu()
    conics = field.conic(orbit, t, "orbit").to_state(mu, t)
    if eager := not is_transforming():
        mu = np.asarray(mu)  # type: ignore[assignment]
        a = np.cbrt(mu * (bound_periods(conics, mu) / (2 * np.pi)) ** 2)
        p = (np.cross(conics.position, conics.velocity) ** 2).sum(axis=-1) / mu
        field.require_outside(p / (1 + np.sqrt(np.maximum(1 - p / a, 0)) * (1 - p / a > 1e-14)), "the pericentre")
    rows = flattened(conics, t)
    if not eager:
        rates, _, rough = jax.lax.map(_MeanOverEllipse(field, mu, _TRACED_NODES), rows)
        return unflattened(rates, conics.shape) * trusted(rough)
    for nodes in LADDER:
        rates, strength, rough = in_blocks(_MeanOverEllipse(field, mu, nodes), rows, 64)
        if (worst := np.nan_to_num(rough).max(initial=0)) <= SMOOTH:
            break
    warn_if_rough(nodes, worst, "the field is not smooth along the orbit")
    review(rates, strength)
    return jax.device_put(unflattened(rates, conics.shape))


class _MeanOverEllipse(Module):
    field: Field
    mu: Array
    nodes: int = eqx.field(static=True)

    def __call__(self, row: tuple[State, Array]) -> tuple[Array, Array, Array]:
        """Return the mean precession, the field's greatest strength, and a measure of the quadrature's error."""
        (conic, t), z = row, MeanLongitudeSet.from_state(row[0], self.mu)
        orbit = Revolution.of(z.as_vector(), z.sense, self.nodes, origin=jnp.zeros(()))

        def at(cos: Array, sin: Array) -> tuple[Array, Array]:
            position, velocity = orbit.places._replace(cos=cos, sin=sin).state(self.mu)
            state = conic._replace(position=position, velocity=velocity)
            return self.field.precession(state, t), self.field.strength(state, t)

        rates, strength = jax.vmap(at, out_axes=-1)(orbit.cos, orbit.sin)
        amplitudes = abs(orbit.spectrum(jax.lax.stop_gradient(rates), 0.0))
        return (
            orbit.mean(rates),
            strength.max(),
            roughness(amplitudes / (amplitudes.max(axis=(1, 2), keepdims=True) + 1e-300), 2),
        )
