"""How an orbit depends on its start: the state-transition matrix, and a measure of chaos."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from gauges import Gauge, Osculating
from lagrange_runtime import as_numbers, compiled, compiled_whole, is_traced

from .._dynamics.arguments import require, require_gauge, require_set
from .._dynamics.diagnosis import is_singular
from .._dynamics.equations import conic_state, physical_state
from .._dynamics.status import Status
from .._integrate.run import Run, run_traced
from .derivatives import linearised
from .execute import is_same
from .trajectory import Trajectory, assemble

_SAMPLES = 47
"""The number of intervals of the trapezoidal rule between two rescalings of MEGNO's deviation."""
_LEG = 16.0
"""The radians of mean motion after which the deviation is scaled back to length one, so that it cannot overflow."""
_MEGNO_RTOL = 1e-10
"""The tightest `rtol` with which MEGNO's orbit is integrated."""


def state_transition(path: Trajectory, elements: type[ElementSet] = State, gauge: Gauge = Osculating()) -> Array:
    """∂x(t)/∂x(t0) at the trajectory's times, of shape (T, n, n), for the coordinates x of any set in any gauge.

    The default is the position and the true velocity. Rows and columns are in the order of `as_vector`, and for an
    `NBody` one body follows another. The orbit is integrated again in its own set and gauge, with its variational
    equations, whatever `elements` and `gauge` are.
    """
    _require_exact(path)
    require_set(elements)
    require_gauge(gauge)
    matrices = (_transitions if path.status.ndim else _transition)(_plain(path), gauge, elements)
    if not is_traced(matrices) and not np.asarray(path.status).any() and not np.isfinite(matrices).all():
        path.to(elements, gauge)  # raises, if the set or the gauge has no values
        raise ValueError(
            f"the derivatives are not finite: {elements.__name__} elements are singular on this orbit, so use "
            "Equinoctial or State; or else the perturbation has no finite second derivatives"
        )
    return matrices


def megno(path: Trajectory, direction: Any = None) -> Array:
    """The mean exponential growth of nearby orbits ⟨Y⟩ (Cincotta & Simó 2000), from t0 to each of the times.

    It tends to 2 on a regular orbit, and grows as λt/2 on a chaotic one with the Lyapunov exponent λ. Positions count
    in units of the first distance, and velocities in units of the circular speed there. `direction` is the first
    deviation in those units, of shape (6,), or (N − 1, 6) for an `NBody`.
    """
    _require_exact(path)
    shape = (*path.system.mu.shape[path._run.t0.ndim :], 6)
    generic = np.sin(1.0 + np.arange(np.prod(shape)) ** 2).reshape(shape)
    direction = generic if direction is None else as_numbers(direction, "direction", shape=shape)
    if not is_traced(direction) and not direction.any():
        raise ValueError("direction is zero, which is no deviation: leave it out for a generic one")
    if not is_traced(path.times, path._run.t0):
        offsets = np.asarray(path.times) - np.asarray(path._run.t0)[..., None]
        if ((offsets > 0).any(axis=-1) & (offsets < 0).any(axis=-1)).any():
            raise ValueError("megno needs all the times on one side of t0: propagate each side apart")
    values = _megno(_plain(path), direction)
    if not is_traced(values) and not np.asarray(path.status).any() and not np.isfinite(values).all():
        raise ValueError(
            "the deviation could not be followed: the perturbation has no finite second derivatives, or the orbit is "
            "so chaotic that a neighbour within rounding collides"
        )
    return values


def _require_exact(path: Any) -> None:
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    if path._is_averaged:
        raise ValueError("this trajectory is averaged: use propagate")


def _plain(path: Trajectory) -> Trajectory:
    """The trajectory without its events, and with a run that keeps its set and starts from a physical state."""
    run, osculating = path._run, Osculating()
    initial_gauge = None if is_same(run.gauge, osculating) else osculating
    return path._replace(events={}, _run=run.fixed()._replace(initial_gauge=initial_gauge))


@functools.partial(compiled, static_argnums=2)
def _transitions(path: Trajectory, gauge: Gauge, elements: type[ElementSet]) -> Array:
    return path._map_orbits(lambda one: _transition(one, gauge, elements), in_turn=True)


def _transition(path: Trajectory, gauge: Gauge, elements: type[ElementSet]) -> Array:
    states, matrices = linearised(path._run, path._start.state, path.times)
    if elements is State and isinstance(gauge, Osculating):
        return matrices
    return _described(elements, path.system, gauge, path._start.state, path._run.t0, states, path.times, matrices)


@functools.partial(compiled, static_argnums=0)
def _described(
    elements: type[ElementSet],
    system: Any,
    gauge: Gauge,
    start: State,
    t0: Array,
    states: Array,
    times: Array,
    matrices: Array,
) -> Array:
    """Convert transition matrices of the physical state to those of a set's coordinates, in the given gauge."""

    def coordinates(vector: Array, t: Array) -> ElementSet:
        state = start.with_vector(vector.reshape(*start.shape, 6))
        return elements.from_state(conic_state(system, gauge, state, t), system.mu, t)

    def physical(vector: Array) -> Array:
        conic = first.with_vector(vector.reshape(*start.shape, -1)).to_state(system.mu, t0)
        return physical_state(system, gauge, conic, t0).as_vector().ravel()

    first = coordinates(start.as_vector(), t0)
    later = jax.vmap(jax.jacfwd(lambda vector, t: coordinates(vector, t).as_vector().ravel()))(states, times)
    singular = is_singular(first, first.to_state(system.mu, t0), system.mu)
    return jnp.where(singular, jnp.nan, later @ matrices @ jax.jacfwd(physical)(first.as_vector().ravel()))


@compiled_whole
def _megno(path: Trajectory, direction: Array) -> Array:
    return path._map_orbits(functools.partial(_megno_of_orbit, direction=direction), in_turn=True)


def _megno_of_orbit(path: Trajectory, direction: Array) -> Array:
    """MEGNO's ⟨Y⟩ for one orbit, which is the mean over time of Y.

    With δ the length of the deviation, an integration by parts gives Y = 2 ln δ − (2/t) ∫ ln δ dt. Both integrals are
    taken by the trapezoidal rule.
    """
    run, first, mu = (
        path._run._replace(rtol=jnp.maximum(path._run.rtol, _MEGNO_RTOL)),
        path._start.state,
        path.system.mu,
    )
    distance = jnp.linalg.norm(first.position, axis=-1)
    units = jnp.repeat(jnp.stack([distance, jnp.sqrt(mu / distance)], axis=-1), 3, axis=-1)
    binding = 2 * mu / distance - (first.velocity**2).sum(axis=-1)
    longest = _LEG / jnp.max(jnp.where(binding > 0, abs(binding) ** 1.5 / mu, 0.0) + 1e-3 * units[..., 3] / distance)

    def leg(end: Array, carry: tuple[Array, ...]) -> tuple[Array, ...]:
        age, vector, deviation, growth, area, total = carry
        ages = age + jnp.minimum(end - age, longest) * np.linspace(0, 1, _SAMPLES + 1)
        restarted = run._replace(t0=run.t0 + sign * age)
        follow = functools.partial(_states, restarted, restarted.t0 + sign * (ages - age))
        vectors, deviations = jax.jvp(follow, (vector,), (deviation,))
        lengths = jnp.linalg.norm((deviations / units).reshape(len(ages), -1), axis=1)
        logarithms = growth + jnp.log(lengths)
        areas = area + _running_integral(logarithms, ages)
        total += _running_integral(2 * (logarithms - areas / jnp.where(ages > 0, ages, 1.0)), ages)[-1]
        age = jnp.where(jnp.isfinite(total) & (end - age > longest), ages[-1], end)
        return age, vectors[-1], deviations[-1] / lengths[-1], logarithms[-1], areas[-1], total

    def until(carry: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], tuple[Array, Array]]:
        end = jnp.where(ends > carry[0], ends, ends.max(initial=0)).min(initial=np.inf)
        carry = jax.lax.while_loop(lambda carry: carry[0] < end, functools.partial(leg, end), carry)
        return carry, (end, carry[-1] / jnp.where(end > 0, end, 1.0))

    sign, zero = jnp.where((path.times < run.t0).any(), -1.0, 1.0), jnp.zeros(())
    ends = jnp.where(path.status == Status.OK, sign * (path.times - run.t0), 0.0)
    start: tuple[Array, ...] = zero, first.as_vector(), direction / jnp.linalg.norm(direction) * units, zero, zero, zero
    reached, values = jax.lax.scan(until, start, length=len(ends))[1]
    found = jax.lax.map(lambda end: jnp.where(end > 0, values[jnp.argmax(reached >= end)], 0.0), ends)
    return jnp.where((path.status == Status.OK) & (ends >= 0), found, jnp.nan)


def _states(run: Run, times: Array, vector: Array) -> Array:
    start = State(vector[..., :3], vector[..., 3:])
    path = assemble(run, start, times, run_traced(run, start, times))
    return jnp.concatenate([path.position, path.velocity], axis=-1)


def _running_integral(values: Array, times: Array) -> Array:
    return jnp.tri(len(times), len(times) - 1, -1) @ ((values[1:] + values[:-1]) / 2 * jnp.diff(times))
