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
    """A gyroscope's spin at the output times of a trajectory. The vectors have the shape of its positions.

    Attributes:
        times: The output times.
        spin: The components of the spin S along the coordinate axes.
        change: S minus its value at the start. This is what is integrated, so even a tiny change keeps its digits.
        geodetic: The integral of the geodetic angular velocity since the start, in radians.
        lense_thirring: The same integral for frame dragging.
    """

    times: Array
    spin: Array
    change: Array
    geodetic: Array
    lense_thirring: Array


class Turning(Integrand):
    """The rates of three integrals: of the geodetic rate, of the Lense-Thirring rate, and the change of the spin."""

    field: Field
    spin: Array
    symmetric: Array

    def rates(self, state: State, t: Array, load: Array | None) -> Array:
        precession = self.field.precession(state, t)
        if load is None:  # only the sizes are wanted: take the spin as perpendicular to both rates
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
    """Carry a gyroscope along a trajectory, by integrating dS/dt = Ω × S from the given `spin` at its start.

    Ω is the sum of the two angular velocities of `precession`, whose keywords apply here too. The output times may be
    far apart.

    `symmetric=True` adds the term that is not a rotation, by which the components of S oscillate at the order of Φ/c².
    It averages to zero in free fall. There the spin in the gyroscope's rest frame, S − [γΦS + V (V · S)/2]/c² for the
    velocity V, only precesses.
    """
    spin = as_array(spin, "spin", shape=(3,))
    if not is_traced(spin) and not np.asarray(spin).any():
        raise ValueError("spin is the zero vector, which has no direction to transport: give the gyroscope's axis")
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    field = Field.of(body, gamma, alpha, G, c)
    load = carry(Turning(field, spin, jnp.asarray(float(symmetric))), field, path, path.times)
    return Spin(path.times, spin + load[..., 2, :], load[..., 2, :], load[..., 0, :], load[..., 1, :])


def carry(integrand: Integrand, field: Field, path: Trajectory, times: Any, progress: Report | None = None) -> Array:
    """Call `integrate_along`, after checking that the field holds along the trajectory."""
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
