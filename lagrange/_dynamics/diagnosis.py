"""Why the equations fail at a point, as a status and in words. None of this is compiled until something has failed."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from elements.internal import ROUNDING, Conic, Degeneracy, kepler_acceleration, norm, unsuitable
from gauges import Gauge
from lagrange_runtime import compiled

from .equations import AnySystem
from .nbody.group import each_body, separations
from .status import Status, first_status

_NEARLY_SINGULAR = 1e-4
"""The mass matrix or the gauge is blamed for a failure if its measure of regularity is below this."""
_MARGINS = (2e-15, 1e-9, 1e-6, 1e-3, 3e-2)
"""The distances from a degenerate orbit, such as e = 0, that are tried in turn, so that the nearest one is blamed."""


def is_singular(x: ElementSet, conic_state: State, mu: Array) -> Array:
    """Whether the element set of `x` is singular on this conic: it has no rates, even if a convention gives values."""
    return _is_near((*x._undefined_for, *x._singular_for), ROUNDING, conic_state, mu)


def _is_near(kinds: Sequence[Degeneracy], margin: float, conic_state: State, mu: Array) -> Array:
    def one(mu: Array, state: State) -> Array:
        conic = Conic.through(state.position, state.velocity, mu)
        return jnp.array([conic.is_degenerate(kind, margin) for kind in kinds], dtype=bool)

    return each_body(one, mu, conic_state).any()


@compiled
def diagnose(system: AnySystem, gauge: Gauge, conic_state: State, t: Array, direction: Array | float) -> Array:
    """The `Status` that names a fault of the perturbation or the gauge at this point, or `OK` if there is none.

    Points a tiny time away are tried too, mostly in the `direction` of the run, since a stalled run stops just short of
    the fault. With a direction of zero, only the point itself is tried.
    """
    r, g, gauge = conic_state.position, conic_state.velocity, system._adapted(gauge)
    timescale = each_body(
        lambda mu, r, g: norm(r) / jnp.maximum(norm(g), jnp.sqrt(mu / norm(r))), system.mu, r, g
    ).min()

    def at(dt: Array) -> Array:
        r_ahead, g_ahead, t_ahead = r + g * dt, g + kepler_acceleration(r, system.mu) * dt, t + dt
        phi = gauge.phi(system, r_ahead, g_ahead, t_ahead)
        v = g_ahead + jnp.where(jnp.isfinite(phi), phi, 0.0)
        drive = gauge.drive(system, r_ahead, g_ahead, t_ahead)
        return first_status(
            (system._mass_regularity(r_ahead, v, t_ahead) < _NEARLY_SINGULAR, Status.SINGULAR_MASS_MATRIX),
            (gauge.admissibility(system, r_ahead, g_ahead, t_ahead) < _NEARLY_SINGULAR, Status.INADMISSIBLE_GAUGE),
            (~gauge.is_single_valued(system, r_ahead, g_ahead, t_ahead), Status.INADMISSIBLE_GAUGE),
            (~jnp.isfinite(jnp.array(drive)).all(), Status.NOT_FINITE),
        )

    statuses = jax.vmap(at)(direction * timescale * jnp.array([0.0, 1e-12, 1e-9, -1e-9, 1e-6]))
    return statuses[jnp.argmax(statuses != Status.OK)]


def is_near_edge(x: ElementSet, conic_state: State, mu: Array) -> Array:
    """Whether the conic is so near a singularity of the element set that this can explain why a run has stalled."""
    kinds = [kind for kind in (*x._undefined_for, *x._singular_for) if kind is not Degeneracy.HYPERBOLIC]
    return _is_near(kinds, _MARGINS[-2], conic_state, mu)


def explain(status: Status, elements: type[ElementSet], gauge: Gauge, conic_state: State, system: AnySystem) -> str:
    """Say in words what caused a failure with this `status`, and what the remedy is."""
    if status == Status.SINGULAR_ELEMENTS:
        return _singularity(elements, conic_state, system.mu)
    if status == Status.COLLISION:
        return _collision(conic_state.position, system._masses)
    return {
        Status.INVALID_INPUT: "the start is not a finite point of its element set",
        Status.INADMISSIBLE_GAUGE: f"the gauge {gauge.name!r} is inadmissible there: {gauge._where_inadmissible}",
        Status.SINGULAR_MASS_MATRIX: (
            "the mass matrix I + ∂²ΔL/∂v² is singular, so the momentum does not determine the velocity. Check the "
            "terms that are nonlinear in the velocity or the momentum"
        ),
        Status.NOT_FINITE: (
            "the perturbation or the gauge is not finite there (NaN or infinity, in its value or its derivatives). "
            "Check the domain of the functions; under jax.jit, call System.prepare first"
        ),
        Status.STEP_LIMIT: "the step limit max_steps was reached: raise it, or shorten the span",
        Status.STALLED: (
            "the steps became too short to finish: the perturbation is singular, stiff or noisy there, or the span "
            "is far too long for max_steps"
        ),
    }[status]


def _singularity(elements: type[ElementSet], conic_state: State, mu: Array) -> str:
    if not mu.ndim:
        return unsuitable(elements, conic_state, mu, _MARGINS)
    kinds = (*elements._undefined_for, *elements._singular_for)
    suspects = ((margin, k) for margin in _MARGINS for k in range(len(mu)))
    k = next((k for margin, k in suspects if _is_near(kinds, margin, conic_state[k], mu[k])), None)
    if k is None:
        return f"{elements.__name__} elements are singular on the orbit of a body: use State (the Cartesian set)"
    return f"for body {k + 1}, {unsuitable(elements, conic_state[k], mu[k], _MARGINS)}"


def _collision(position: Array, masses: Array | None) -> str:
    if masses is None:
        return f"the body fell into the centre (collision at distance {norm(position):.3g})"
    distances = np.asarray(separations(jnp.vstack([jnp.zeros(3), position]), jnp.append(1.0, masses)))
    first, second = np.unravel_index(np.argmin(distances), distances.shape)
    return f"bodies {first} and {second} collided (at distance {distances.min():.3g}; body k is that of mus[k])"
