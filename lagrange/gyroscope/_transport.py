"""The spin, and the angles through which it turns, along a trajectory."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from lagrange_runtime import as_array, is_traced, is_transforming

from .. import constants
from .._dynamics.arguments import require
from .._propagation.along import Integrand, integrate_along
from .._propagation.execute import PropagationError, Report
from .._propagation.trajectory import Trajectory
from ..bodies import Body
from ._precession import Field, at_states, review
from ._sources import Source


class Spin(NamedTuple):
    """A gyroscope at a trajectory's times. The vectors have the shape of its positions.

    Attributes:
        times: The trajectory's.
        spin: The coordinate components of S.
        change: S less its value at t0. This is what is integrated, so it keeps its digits.
        geodetic: The time integral of that precession since t0, in radians.
        lense_thirring: The same for frame dragging.
    """

    times: Array
    spin: Array
    change: Array
    geodetic: Array
    lense_thirring: Array


class Turning(Integrand):
    """The load is the two integrals of the precession, and the change of the spin."""

    field: Field
    spin: Array
    symmetric: Array

    def rates(self, state: State, t: Array, load: Array | None) -> Array:
        precession = self.field.precession(state, t)
        if load is None:  # for the scale, as if the spin lay across both rates
            return jnp.vstack([precession, abs(precession).sum(axis=0) * jnp.linalg.norm(self.spin)])
        spin = self.spin + load[2]
        change = jnp.cross(precession.sum(axis=0), spin) + self.symmetric * self.field.stretching(state, t, spin)
        return jnp.vstack([precession, change])


def transport(
    body: Body | Source,
    path: Trajectory,
    spin: Any,
    gamma: Any = 1,
    alpha: Any = 1,
    *,
    symmetric: bool = False,
    G: Any = constants.G,
    c: Any = constants.SPEED_OF_LIGHT,
) -> Spin:
    """Integrate dS/dt = Ω × S along a trajectory, from the `spin` at its t0. The output times may be sparse.

    `symmetric` adds the term Σ, by which the coordinate components oscillate at order Φ/c². It averages to zero in free
    fall, where the spin in the rest frame, S − [γΦS + V (V · S)/2]/c², only precesses.
    """
    spin = as_array(spin, "spin", shape=(3,))
    if not is_traced(spin) and not np.asarray(spin).any():
        raise ValueError("spin is the zero vector, which has no direction to transport: give the gyroscope's axis")
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    field = Field.of(body, gamma, alpha, G, c)
    load = carry(Turning(field, spin, jnp.asarray(float(symmetric))), field, path, path.times)
    return Spin(path.times, spin + load[..., 2, :], load[..., 2, :], load[..., 0, :], load[..., 1, :])


def carry(integrand: Integrand, field: Field, path: Trajectory, times: Any, progress: Report | None = None) -> Array:
    """`integrate_along`, with the checks of the field."""
    if is_transforming():
        return integrate_along(integrand, path, times)
    if np.asarray(path.status).any() and path.status.ndim:
        raise ValueError("some orbits of this trajectory failed: propagate the others alone")
    field.require_outside(np.linalg.norm(path._start.state.position, axis=-1), "the start")
    field.require_outside(np.linalg.norm(path.position, axis=-1), "the position")
    if not path._run.t0.ndim:
        review(
            *at_states(field, path.state().with_label(None), path.times[:, None] if path.system.mu.ndim else path.times)
        )
    try:
        return integrate_along(integrand, path, np.asarray(times), progress)
    except PropagationError as error:
        raise ValueError(
            f"at t = {error.time:.9g} the trajectory enters the body's reference sphere, of radius "
            f"{float(field.source.reference_radius):.9g}, or a place where the potentials are not finite or smooth"
        ) from None
