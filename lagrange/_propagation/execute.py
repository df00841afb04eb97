"""What every propagation shares: the checks of its arguments, the loop over a batch, and its error."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from elements import ElementSet, TurnedEquinoctial
from elements.internal import located
from gauges import Gauge
from lagrange_runtime import as_numbers, is_traced, is_transforming, warn

from .._dynamics.arguments import require_gauge, require_set, require_system
from .._dynamics.diagnosis import explain
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._dynamics.system import prepared
from .._integrate.eager import Failure, run_eagerly
from .._integrate.picard import Picard
from .._integrate.problem import Method
from .._integrate.run import ROUNDING_LIMIT, Outcome, Run
from .._integrate.transformations import run_transformed
from .._perturbations.base import ValidityWarning
from .batches import run_batch
from .progress import Report

Result = TypeVar("Result")

_PICARD, _SHORT_PICARD = Picard(), Picard(32)
"""The default methods. The short one is for forces with surfaces, such as the edge of a shadow: each crossing ends a
segment, and few nodes are enough for so short a one."""
_RESOLVED_INTERVAL = 1e-6
"""The largest share of the time between two breakpoints that may be lost to rounding without a warning."""


class PropagationError(ValueError):
    """A run that could not be finished.

    Attributes:
        time: The last time reached.
        status: The cause.
        partial: The trajectory at the requested times that were reached. For a batch it has every orbit and every
            time, with NaN at those not reached, and `time` and `status` are those of the first orbit that failed.
    """

    _conic_state: Any = None

    def __init__(self, message: str, time: float, status: Status, partial: Any) -> None:
        super().__init__(message)
        self.time, self.status, self.partial = time, status, partial

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.time, self.status, self.partial)


def checked_run(
    system: AnySystem,
    initial: ElementSet,
    times: Any,
    elements: type[ElementSet] | None,
    gauge: Gauge,
    initial_gauge: Gauge,
    t0: Any,
    rtol: Any,
    solver: Any,
    max_steps: Any,
) -> tuple[Run, Any]:
    """The run and its times, from a user's arguments."""
    require_system(system, initial, "initial")
    require_gauge(gauge)
    require_gauge(initial_gauge, "initial_gauge")
    if elements is not None:
        require_set(elements)
    if not math.prod(shape := initial.shape):
        raise ValueError(f"initial holds no orbit: its batch shape is {shape}")
    times, t0 = as_numbers(times, "times", unit="s"), as_numbers(t0, "t0", unit="s", shape=())
    if times.ndim > 1:
        raise ValueError(f"times must be one number or a list of them, but has shape {times.shape}")
    run = Run._unchecked(
        system=prepared(system, t0, times),
        gauge=gauge,
        initial_gauge=None if is_same(gauge, initial_gauge) else initial_gauge,
        t0=t0,
        rtol=_within(as_numbers(rtol, "rtol", unit="", shape=()), "rtol", 0, 1),
        max_steps=_within(as_numbers(max_steps, "max_steps", unit="", shape=()), "max_steps", 0, math.inf),
        rounding_limit=ROUNDING_LIMIT,
        method=_method(solver, system),
        elements=elements or TurnedEquinoctial,
        adapts=False,
        open_ended=False,
    )
    return run, times.reshape(-1)


def execute(
    run: Run, initial: ElementSet, times: Any, progress: Report | None, finish: Callable[[Any, Outcome], Result]
) -> Result:
    """Run each orbit of a batch. `finish(times, outcome)` makes the result, whole or partial."""
    shape, system, report = run.batch_shape(initial), run.system, progress or (lambda fraction: None)
    if is_transforming():
        return finish(times, run_transformed(run, initial, times, diagnosed=True, by_times=is_traced(times, run.t0)))

    initial._check_constraints(system.mu)
    _warn_of_brief_intervals(run, times)
    orbits = jax.tree.map(np.asarray, initial._broadcast(initial.shape)) if initial.shape else initial
    if shape:
        outcome, failures = run_batch(run, orbits._reshape(-1, *system.mu.shape), times, report)
        outcome = jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), outcome)
    else:
        outcome, failure = run_eagerly(run, orbits, times, report)
        if failures := {0: failure} if failure else {}:
            reached = np.isfinite(outcome.table).all(axis=-1)
            times, outcome = times[reached], outcome._replace(table=outcome.table[reached])
    report(1.0)
    result = finish(times, outcome)
    if not failures:
        return result

    index, failure = tuple(map(int, np.unravel_index(min(failures), shape))), failures[min(failures)]
    if failure.status == Status.INVALID_INPUT:
        initial.to_state(system.mu, run.t0)  # raises, and names the field
    raise failed(run, failure, result, index)


def failed(run: Run, failure: Failure, partial: Any, index: tuple[int, ...] = ()) -> PropagationError:
    """The error that explains a failure to the user. `index` is the orbit's place in its batch."""
    when = "cannot start" if failure.time == run.t0 else "stopped"
    if failure.status == Status.STALLED and failure.is_too_long:
        cause = "the span is too long, since it would take over a billion steps. Check the unit of the times"
        cause += "" if run.system.mu.ndim else ", or average over the orbit with propagate_mean"
    else:
        cause = explain(failure.status, run.elements, run.gauge, failure.conic_state, run.system)
    if failure.is_strained and failure.status in (Status.STEP_LIMIT, Status.STALLED):
        cause += (
            f". {run.elements.__name__} elements are slow on so nearly radial an orbit: use State, or elements=None"
        )
    message = f"the run{located(index)} {when} at t = {failure.time:.9g}: {cause}"
    error = PropagationError(message, failure.time, failure.status, partial)
    error._conic_state = failure.conic_state
    return error


def _warn_of_brief_intervals(run: Run, times: np.ndarray) -> None:
    """Warn if two declared times are too close for doubles to resolve, as for a short burn far from t = 0."""
    for _, term in run.system.terms:
        if term.breakpoints is None or callable(term.breakpoints):
            continue
        edges, reached = np.sort(np.ravel(np.asarray(term.breakpoints))), np.append(times, run.t0)
        edges = edges[(reached.min() <= edges) & (edges <= reached.max()) & (edges != 0)]
        ticks, intervals = np.spacing(abs(edges[1:])), np.diff(edges)
        if (blurred := (ticks > _RESOLVED_INTERVAL * intervals) & ((intervals > 0) | (len(edges) == 2))).any():
            k = np.argmax(blurred)
            warn(
                f"the term {term.name!r} has two breakpoints {intervals[k]:.3g} apart at t = {edges[k]:.9g}, where the "
                f"clock resolves only {ticks[k]:.2g}, so that what happens between them is inexact or lost. Count the "
                "time from a nearer origin, or spread the burn over a longer time",
                ValidityWarning,
            )


def is_same(gauge: Gauge, other: Gauge) -> bool:
    """Whether two gauges have the same structure and the very same arrays. No values are compared."""
    (leaves, structure), (others, same) = jax.tree.flatten(gauge), jax.tree.flatten(other)
    return structure == same and all(map(operator.is_, leaves, others))  # type: ignore[operator]


def _within(value: Any, name: str, low: float, high: float) -> Any:
    if isinstance(value, np.ndarray) and not low < value < high:
        limits = "be positive" if high == math.inf else f"lie between {low} and {high}"
        raise ValueError(f"{name} must {limits}, but is {value:g}")
    return value


def _method(solver: Any, system: AnySystem) -> Method:
    if solver is None:
        terms = [term for _, term in system.terms]
        has_surfaces = any(callable(term.breakpoints) for term in terms)
        return _SHORT_PICARD if has_surfaces and not any(term._is_intricate for term in terms) else _PICARD
    if isinstance(solver, Method):
        return solver
    from .._integrate.runge_kutta import DiffraxMethod

    return DiffraxMethod(solver)
