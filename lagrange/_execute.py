"""What every propagation shares: the checks of its arguments, the loop over a batch, and its error."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from elements import ElementSet, TurnedEquinoctial
from elements._batching import located
from elements._compiling import is_transforming
from elements._inputs import as_numbers
from gauges import Gauge

from ._arguments import require_gauge, require_set, require_system
from ._diagnosis import explain
from ._equations import AnySystem
from ._integrate.picard import Picard
from ._integrate.problem import Method
from ._integrate.run import Outcome, Run, run_eagerly, run_traced
from ._integrate.timing import timed
from ._integrate.transformations import as_one_operation
from ._status import Status
from ._system import prepared

Report = Callable[[float], None]
Result = TypeVar("Result")

ROUNDING_LIMIT = 1e-8
"""A set whose rounding alone costs the state this much counts as singular."""

_PICARD = Picard()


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
    xp: Any = jnp if is_transforming() else np
    times, t0 = as_numbers(times, "times", unit="s"), as_numbers(t0, "t0", unit="s", shape=())
    if times.ndim > 1:
        raise ValueError(f"times must be one number or a list of them, but has shape {times.shape}")
    run = Run._unchecked(
        system=prepared(system, t0, times),
        gauge=gauge,
        initial_gauge=None if is_same(gauge, initial_gauge) else initial_gauge,
        t0=xp.asarray(t0),
        rtol=_within(as_numbers(rtol, "rtol", unit="", shape=()), "rtol", 0, 1),
        max_steps=_within(as_numbers(max_steps, "max_steps", unit="", shape=()), "max_steps", 0, math.inf),
        rounding_limit=ROUNDING_LIMIT,
        method=_method(solver),
        elements=elements or TurnedEquinoctial,
    )
    return run, xp.asarray(times).reshape(-1)


def execute(
    run: Run, initial: ElementSet, times: Any, progress: Report | None, finish: Callable[[Any, Outcome], Result]
) -> Result:
    """Run each orbit of a batch. `finish(times, outcome)` makes the result, whole or partial."""
    shape, system, report = run.batch_shape(initial), run.system, progress or (lambda fraction: None)
    if is_transforming():
        orbits = initial._broadcast(initial.shape)._reshape(-1, *system.mu.shape)
        fixed = jax.lax.stop_gradient(times)
        rows = as_one_operation(lambda: jax.lax.map(lambda x: run_traced(run, x, fixed), orbits))
        rows = rows._replace(table=jax.vmap(timed, (0, None, None, 0))(rows.table, times, run, rows.start.x))
        return finish(times, jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), rows))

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
    result = finish(times, outcome)
    if not failures:
        return result

    index, status, failure = failures[0]
    if status == Status.INVALID_INPUT:
        initial.to_state(system.mu, run.t0)  # raises, and names the field
    when = "cannot start" if failure.time == run.t0 else "stopped"
    cause = explain(status, run.elements, run.gauge, failure.conic_state, system)
    message = f"the run{located(index)} {when} at t = {failure.time:.9g}: {cause}"
    raise PropagationError(message, failure.time, status, result)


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
    from ._integrate.runge_kutta import DiffraxMethod  # Diffrax is slow to import

    return DiffraxMethod(solver)
