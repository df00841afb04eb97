"""`propagate`: the checks of its arguments, the loop over a batch, and its error."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from elements import ElementSet, State, TurnedEquinoctial
from elements._batching import located
from elements._compiling import is_transforming
from elements._inputs import as_array, as_numbers
from gauges import Gauge, Osculating

from ._arguments import require_gauge, require_label, require_set, require_system
from ._diagnosis import explain
from ._equations import AnySystem
from ._integrate.picard import Picard
from ._integrate.problem import Method
from ._integrate.run import Run, run_eagerly, run_traced
from ._integrate.transformations import as_one_operation
from ._status import Status
from ._trajectory import Trajectory, assemble

_ROUNDING_LIMIT = 1e-8
"""A set whose rounding alone costs the state this much counts as singular."""
_FALLBACK_LIMIT = 1e-10
"""The same for the default set, where the Cartesian one can take over."""


class PropagationError(ValueError):
    """A run that could not be finished.

    Attributes:
        time: The last time reached.
        status: The cause.
        partial: The trajectory at the requested times that were reached. For a batch it has every orbit and every
            time, with NaN at those not reached, and `time` and `status` are those of the first orbit that failed.
    """

    def __init__(self, message: str, time: float, status: Status, partial: Trajectory) -> None:
        super().__init__(message)
        self.time, self.status, self.partial = time, status, partial

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.time, self.status, self.partial)


def propagate(
    system: AnySystem,
    initial: ElementSet,
    times: Any,
    *,
    elements: type[ElementSet] | None = None,
    gauge: Gauge = Osculating(),
    initial_gauge: Gauge = Osculating(),
    t0: Any = 0,
    rtol: Any = 1e-12,
    solver: Any = None,
    max_steps: Any = 10**8,
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """Integrate the planetary equations of one element set, in one gauge.

    Args:
        system: A `System`, or an `NBody`, whose bodies lie on the last axis of `initial` and of the results.
        initial: A `State` or any elements at `t0`. A batch of them gives results of shape (batch, T, …).
        times: The T output times, in any order and on either side of `t0`.
        elements: The set to integrate. The default serves every orbit: equinoctial elements, in turned axes near
            i = 180°, and the Cartesian set where motion is too nearly radial for them.
        gauge: The gauge to integrate in. It never changes the physical orbit.
        initial_gauge: The gauge in which `initial` is read.
        t0: The time of `initial`.
        rtol: A bound on each segment's relative error in position and velocity.
        solver: `Picard()` by default, or an explicit adaptive Diffrax solver, such as `diffrax.Dopri8()`.
        max_steps: The most segments, accepted or not, on each side of `t0`.
        progress: Called a few times a second with the fraction that is done.

    Raises:
        PropagationError: If the run cannot be finished. Under a JAX transformation nothing can be raised: the times
            not reached get NaN, and the trajectory's `status` gives the cause.

    >>> from elements import Kepler
    >>> from lagrange import System
    >>> circle = Kepler(a=1, e=0, i=0, raan=0, argp=0, mean_anomaly=0)
    >>> propagate(System(mu=1), circle, [1.0]).position.round(6).tolist()
    [[0.540302, 0.841471, 0.0]]
    """
    require_system(system, initial, "initial")
    require_gauge(gauge)
    require_gauge(initial_gauge, "initial_gauge")
    require_label(initial, initial_gauge.label, "initial", "initial_gauge")
    if elements is not None:
        require_set(elements)
    if not math.prod(shape := initial.shape):
        raise ValueError(f"initial holds no orbit: its batch shape is {shape}")

    traced = is_transforming()
    numbers = as_array if traced else as_numbers
    times = numbers(times, "times", unit="s")
    if times.ndim > 1:
        raise ValueError(f"times must be one number or a list of them, but has shape {times.shape}")
    run = Run(
        system,
        gauge,
        None if _is_same(gauge, initial_gauge) else initial_gauge,
        numbers(t0, "t0", unit="s", shape=()),
        _within(as_numbers(rtol, "rtol", unit="", shape=()), "rtol", 0, 1),
        _within(as_numbers(max_steps, "max_steps", unit="", shape=()), "max_steps", 0, math.inf),
        _FALLBACK_LIMIT if elements is None and not traced else _ROUNDING_LIMIT,
        _method(solver),
        elements or TurnedEquinoctial,
    )
    initial, times = initial.with_label(None), times.reshape(-1)
    if traced:
        return _propagate_traced(run, initial, times)
    try:
        return _propagate_eagerly(run, initial, times, progress, simplify=elements is None)
    except PropagationError as error:
        if elements is not None or not (np.asarray(error.partial.status) == Status.SINGULAR_ELEMENTS).any():
            raise
    run = dataclasses.replace(run, elements=State, rounding_limit=_ROUNDING_LIMIT)
    return _propagate_eagerly(run, initial, times, progress, simplify=False)


def _propagate_traced(run: Run, initial: ElementSet, times: Any) -> Trajectory:
    shape = run.batch_shape(initial)
    orbits = initial._broadcast(initial.shape)._reshape(-1, *run.system.mu.shape)
    outcomes = as_one_operation(lambda: jax.lax.map(lambda x: run_traced(run, x, times), orbits))
    return assemble(run, initial, times, jax.tree.map(lambda a: a.reshape(shape + a.shape[1:]), outcomes))


def _propagate_eagerly(
    run: Run, initial: ElementSet, times: Any, progress: Callable[[float], None] | None, *, simplify: bool
) -> Trajectory:
    shape, system, report = run.batch_shape(initial), run.system, progress or (lambda fraction: None)
    initial._check_constraints(system.mu)
    orbits = jax.tree.map(np.asarray, initial._broadcast(initial.shape)) if initial.shape else initial
    outcomes, failures = [], []
    for count, index in enumerate(np.ndindex(shape)):
        orbit = jax.tree.map(lambda leaf, index=index: leaf[index], orbits) if shape else orbits
        outcome, failure = run_eagerly(run, orbit, times, share(report, count, math.prod(shape)))
        outcomes.append(outcome)
        if failure:
            failures.append((index, Status(int(outcome.status)), failure))
        report((count + 1) / math.prod(shape))

    if shape:
        outcome = jax.tree.map(lambda *parts: np.stack(parts).reshape(shape + parts[0].shape), *outcomes)
    elif failures:
        reached = np.isfinite(outcome.table).all(axis=-1)
        times, outcome = times[reached], outcome._replace(table=outcome.table[reached])
    path = assemble(run, initial, times, outcome)
    path = path._unturned() if simplify else path
    if not system._warn_of_concerns(outcome.start.state) and len(times):
        system._warn_of_concerns(outcome.start.state._replace(position=path.position, velocity=path.velocity))
    if not failures:
        return path._checked()

    index, status, failure = failures[0]
    if status == Status.INVALID_INPUT:
        initial.to_state(system.mu, run.t0)  # raises, and names the field
    when = "cannot start" if failure.time == run.t0 else "stopped"
    cause = explain(status, run.elements, run.gauge, failure.conic_state, system)
    message = f"the run{located(index)} {when} at t = {failure.time:.9g}: {cause}"
    raise PropagationError(message, failure.time, status, path)


def share(report: Callable[[float], None], index: int, count: int) -> Callable[[float], None]:
    """Report the progress of one of `count` equal tasks."""
    return lambda fraction: report((index + fraction) / count)


def _is_same(gauge: Gauge, other: Gauge) -> bool:
    return jax.tree.flatten(jax.tree.map(id, gauge)) == jax.tree.flatten(jax.tree.map(id, other))


def _within(value: Any, name: str, low: float, high: float) -> Any:
    if isinstance(value, np.ndarray) and not low < value < high:
        limits = "be positive" if high == math.inf else f"lie between {low} and {high}"
        raise ValueError(f"{name} must {limits}, but is {value:g}")
    return value


def _method(solver: Any) -> Method:
    if solver is None:
        return _PICARD
    if isinstance(solver, Method):
        return solver
    from ._integrate.runge_kutta import DiffraxMethod  # Diffrax is slow to import

    return DiffraxMethod(solver)


_PICARD = Picard()
