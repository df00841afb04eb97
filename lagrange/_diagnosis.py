"""Why the equations fail at a point, as a status and in words. None of this is compiled until something has failed."""

import jax
import jax.numpy as jnp
from jax import Array

from elements import ElementSet, State
from elements._batching import unsuitable
from elements._compiling import compiled
from elements._geometry import Conic, kepler_acceleration, norm
from gauges import Gauge

from ._status import Status, first_status
from ._system import System

_NEARLY_SINGULAR = 1e-4
_MARGINS = (2e-15, 1e-9, 1e-6, 1e-3, 3e-2)
"""How near a degeneracy must be to take the blame. The nearest one does."""


def is_singular(x: ElementSet, conic_state: State, mu: Array) -> Array:
    """Whether the set has no rates here, although a convention may give it values."""
    conic = Conic.through(conic_state.position, conic_state.velocity, mu)
    return jnp.array([conic.is_degenerate(kind) for kind in (*x._undefined_for, *x._singular_for)], dtype=bool).any()


@compiled
def diagnose(system: System, gauge: Gauge, conic_state: State, t: Array, direction: Array | float) -> Array:
    """The fault of the physics or the gauge at this point or just ahead of it, where a stalled run could not go."""
    r, g = conic_state.position, conic_state.velocity
    timescale = norm(r) / jnp.maximum(norm(g), jnp.sqrt(system.mu / norm(r)))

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
    """Whether the set's own singularities can explain a stall."""
    conic = Conic.through(conic_state.position, conic_state.velocity, mu)
    kinds = [kind for kind in (*x._undefined_for, *x._singular_for) if kind.name != "HYPERBOLIC"]
    return jnp.array([conic.is_degenerate(kind, _MARGINS[-2]) for kind in kinds], dtype=bool).any()


def explain(status: Status, elements: type[ElementSet], gauge: Gauge, conic_state: State, mu: Array) -> str:
    """The cause and the remedy."""
    if status == Status.SINGULAR_ELEMENTS:
        return unsuitable(elements, conic_state, mu, _MARGINS)
    return {
        Status.INVALID_INPUT: "the start is not a finite point of its element set",
        Status.INADMISSIBLE_GAUGE: (
            f"the gauge {gauge.name!r} is inadmissible there: I + ∂Φ/∂g is singular, or v = g + Φ has no unique "
            "solution for g. Choose a milder Φ, with period 2π in any angles that it uses"
        ),
        Status.SINGULAR_MASS_MATRIX: (
            "the mass matrix I + ∂²ΔL/∂v² is singular, so the momentum does not determine the velocity. Check the "
            "terms that are nonlinear in the velocity or the momentum"
        ),
        Status.NOT_FINITE: (
            "the perturbation or the gauge is not finite there (NaN or infinity, in its value or its derivatives). "
            "Check the domain of the functions"
        ),
        Status.COLLISION: f"the body fell into the centre (collision at distance {norm(conic_state.position):.3g})",
        Status.STEP_LIMIT: "the step limit max_steps was reached: raise it, or shorten the span",
        Status.STALLED: (
            "the steps became too short to finish: the perturbation is singular, stiff or noisy there, or the span "
            "is far too long for max_steps"
        ),
    }[status]
