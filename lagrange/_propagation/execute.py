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
from lagrange_runtime import as_numbers, in_blocks, is_traced, is_transforming

from .._dynamics.arguments import require_gauge, require_set, require_system
from .._dynamics.diagnosis import explain
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._dynamics.system import prepared
from .._integrate.picard import Picard
from .._integrate.problem import Method
from .._integrate.run import Failure, Outcome, Run, run_eagerly, run_traced
from .._integrate.transformations import run_transformed

Report = Callable[[float], None]
Result = TypeVar("Result")

ROUNDING_LIMIT = 1e-8
"""A set whose rounding alone costs the state this much counts as singular."""

_PICARD = Picard()
_BLOCK, _BRIEF, _FEW_TIMES = 64, 1000, 240
"""The orbits that are run together, and the most steps and times that they may have."""


class PropagationError(ValueError):
    """A run that could not be finished.

    Attributes:
        time: The last time reached.
        status: The cause.
        partial: The trajectory at the requested times that were reached. For a batch it has every orbit and every
            time, with NaN at those not reached, and `time` and `status` are those of the first orbit that failed.
    """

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
        method=_method(solver),
        elements=elements or TurnedEquinoctial,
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
    orbits = jax.tree.map(np.asarray, initial._broadcast(initial.shape)) if initial.shape else initial
    if shape:
        outcome, failures = _run_batch(run, orbits._reshape(-1, *system.mu.shape), times, report)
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
    status = Status(int(outcome.status[index]))
    if status == Status.INVALID_INPUT:
        initial.to_state(system.mu, run.t0)  # raises, and names the field
    when = "cannot start" if failure.time == run.t0 else "stopped"
    cause = explain(status, run.elements, run.gauge, failure.conic_state, system)
    message = f"the run{located(index)} {when} at t = {failure.time:.9g}: {cause}"
    raise PropagationError(message, failure.time, status, result)


def _run_batch(run: Run, orbits: ElementSet, times: np.ndarray, report: Report) -> tuple[Outcome, dict[int, Failure]]:
    """Many short runs are made in one compiled loop, without Python's share. The rest, and any that fail, go singly."""
    count, blocks, failures = orbits.shape[0], [], {}
    brief = jax.tree_util.Partial(run_traced, run._replace(max_steps=np.minimum(run.max_steps, _BRIEF)), times=times)
    together = count >= _BLOCK and 0 < len(times) <= _FEW_TIMES
    for first in range(0, count, _BLOCK):
        block = jax.tree.map(operator.itemgetter(slice(first, first + _BLOCK)), orbits)
        outcome = in_blocks(brief, block, _BLOCK, integrates=True) if together else None
        singles = np.flatnonzero(outcome.status) if outcome else np.arange(block.shape[0])
        for k in singles.tolist():
            orbit = jax.tree.map(operator.itemgetter(k), block)
            own, failures[first + k] = run_eagerly(run, orbit, times, share(report, first + k, count))
            outcome = outcome or jax.tree.map(lambda leaf: np.repeat(np.asarray(leaf)[None], len(singles), 0), own)  # noqa: B023
            for column, value in zip(jax.tree.leaves(outcome), jax.tree.leaves(own), strict=True):
                column[k] = value
        together &= len(singles) < _BLOCK / 2
        blocks.append(outcome)
        report(min(first + _BLOCK, count) / count)
    whole = jax.tree.map(lambda *parts: np.concatenate(parts), *blocks)
    return whole, {k: failure for k, failure in failures.items() if failure}


def share(report: Report, index: int, count: int) -> Report:
    """Report the progress of one of `count` equal tasks."""
    return lambda fraction: report((index + fraction) / count)


def is_same(gauge: Gauge, other: Gauge) -> bool:
    (leaves, structure), (others, same) = jax.tree.flatten(gauge), jax.tree.flatten(other)
    return structure == same and all(map(operator.is_, leaves, others))  # type: ignore[operator]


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
    from .._integrate.runge_kutta import DiffraxMethod

    return DiffraxMethod(solver)
