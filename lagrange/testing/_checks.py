"""Properties that every set, gauge and perturbation must have. A failure is an `AssertionError` that names it."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import solve_ivp

from elements import ElementSet, State
from elements.internal import kepler_acceleration
from gauges import Gauge, Osculating
from lagrange_runtime import compiled

from .. import System, lagrange_brackets, poisson_brackets, propagate, rates
from .._dynamics.equations import physical_state


def check_round_trip(elements: type[ElementSet], state: State, mu: Any, t: Any = 0, *, rtol: float = 1e-11) -> None:
    """Assert that a state converts to the set and back, and that the derivative of that round trip is the identity."""
    back = elements.from_state(state, mu, t).to_state(mu, t)
    _close(back.position, state.position, rtol, f"the position after a round trip through {elements.__name__}")
    _close(back.velocity, state.velocity, rtol, f"the velocity after a round trip through {elements.__name__}")
    scale = np.repeat([np.linalg.norm(state.position), np.linalg.norm(state.velocity)], 3)
    derivative = _round_trip_derivative(elements, state.with_label(None), jnp.asarray(mu, float), jnp.asarray(t, float))
    _close(derivative * scale / scale[:, None], np.eye(6), 1e3 * rtol, "the derivative of the round trip")


def check_brackets(x: ElementSet, mu: Any, t: Any = 0, *, rtol: float = 1e-9) -> None:
    """Assert that the matrices of Lagrange and Poisson brackets at `x` are inverses, up to the sign.

    If the set has more than six coordinates, this is asserted in the six directions in which an orbit can change.
    """
    lagrange, poisson = np.asarray(lagrange_brackets(x, mu, t)), np.asarray(poisson_brackets(x, mu, t))
    _close(
        poisson @ lagrange @ poisson,
        -poisson,
        rtol,
        "P B P, which should be −P for Poisson's brackets P and Lagrange's B,",
    )
    _close(np.trace(lagrange @ poisson), -6, rtol, "the trace of the product of Lagrange's and Poisson's brackets")


def check_equations(
    system: System, x: ElementSet, t: Any = 0, gauge: Gauge = Osculating(), *, rtol: float = 1e-10
) -> None:
    """Assert that the body obeys Newton's law when the elements `x` move at their rates. Nothing is integrated.

    The position must change at the rate g + Φ, and g + Φ must change at the rate of the whole acceleration. `rtol` is
    the relative error that is allowed.
    """
    velocity, acceleration, wanted_velocity, wanted_acceleration = _motion(
        system.prepare(t, t), gauge, x.with_label(None), rates(system, x, t, gauge).as_vector(), jnp.asarray(t, float)
    )
    _close(velocity, wanted_velocity, rtol, "the rate of the position, which should be g + Φ,")
    _close(acceleration, wanted_acceleration, rtol, "the rate of g + Φ, which should be the acceleration,")


def check_invariance(
    system: System,
    initial: ElementSet,
    times: Any,
    *,
    elements: type[ElementSet] | None = None,
    gauge: Gauge = Osculating(),
    rtol: float = 1e-8,
) -> None:
    """Assert that a run in this set and gauge follows `cartesian_reference`. `initial` is osculating, at t = 0."""
    path = propagate(system, initial, times, elements=elements, gauge=gauge)
    expected = cartesian_reference(system, initial, times)
    where = f"in {type(path.elements).__name__} elements and the {gauge.name} gauge"
    _close(path.position, expected.position, rtol, f"the position {where}")
    _close(path.velocity, expected.velocity, rtol, f"the velocity {where}")


def cartesian_reference(system: System, initial: ElementSet, times: Any) -> State:
    """Return the states at `times`, integrated with no elements and no gauge, as an independent reference.

    It uses SciPy's method DOP853 with a relative tolerance of 1e-13. `initial` is osculating, at t = 0.
    """
    times, start = np.atleast_1d(np.asarray(times, float)), np.asarray(initial.to_state(system.mu).as_vector())
    system, distance = system.prepare(times.min(initial=0), times.max(initial=0)), np.linalg.norm(start[:3])
    scale = np.repeat([distance, np.sqrt(system.mu / distance)], 3)
    rows = np.tile(start, (len(times), 1))
    for sign in (1, -1):
        if (chosen := sign * times > 0).any():
            stops, places = np.unique(sign * times[chosen], return_inverse=True)
            solution = solve_ivp(
                lambda t, y: _finite(_newton(system, y, np.float64(t)), t),
                (0, sign * stops[-1]),
                start,
                method="DOP853",
                t_eval=sign * stops,
                rtol=1e-13,
                atol=1e-14 * scale,
            )
            if not solution.success:
                raise ValueError(f"the Cartesian integration failed: {solution.message}")
            rows[chosen] = solution.y.T[places]
    return State(rows[:, :3], rows[:, 3:])


@compiled
def _newton(system: System, y: Array, t: Any) -> Array:
    r, v = jnp.split(y, 2, axis=-1)
    return jnp.hstack([v, kepler_acceleration(r, system.mu) + system.perturbing_acceleration(r, v, t)])


@compiled
def _motion(system: System, gauge: Gauge, x: ElementSet, change: Array, t: Array) -> tuple[Array, ...]:
    def state(vector: Array, t: Array) -> Array:
        return physical_state(system, gauge, x.with_vector(vector).to_state(system.mu, t), t).as_vector()

    y, moved = jax.jvp(state, (x.as_vector(), t), (change, jnp.ones_like(t)))
    return *jnp.split(moved, 2, axis=-1), *jnp.split(_newton(system, y, t), 2, axis=-1)


@functools.partial(compiled, static_argnums=0)
def _round_trip_derivative(elements: type[ElementSet], state: State, mu: Array, t: Array) -> Array:
    def round_trip(vector: Array) -> Array:
        return elements.from_state(state.with_vector(vector), mu, t).to_state(mu, t).as_vector()

    return jax.jacfwd(round_trip)(state.as_vector())


def _finite(values: Array, t: float) -> np.ndarray:
    if not np.isfinite(array := np.asarray(values)).all():
        raise ValueError(f"the Cartesian integration failed: the acceleration is not finite at t = {t:g}")
    return array


def _close(found: Any, expected: Any, rtol: float, what: str) -> None:
    error = np.abs(np.asarray(found) - np.asarray(expected)).max() / np.abs(np.asarray(expected)).max()
    if not error <= rtol:
        raise AssertionError(f"{what} is off by {error:.3g} of its size, where {rtol:g} is allowed")
