"""`propagate`: the exact motion."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from elements import ElementSet, TurnedEquinoctial
from gauges import Gauge, Osculating
from lagrange_runtime import is_transforming, together

from .._dynamics.arguments import require_label
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._integrate.by_latitude import RunByLatitude, restored
from .._integrate.run import Outcome, Run
from .batches import is_cartesian
from .events import Event, checked_events
from .execute import PropagationError, checked_run, execute, failed
from .progress import Report
from .search import Search, find_events
from .trajectory import Trajectory, assemble, unturned

_DEFAULT_LIMIT = 1e-10
"""The relative rounding error of the state at which the default set gives way to the Cartesian one, however well its
steps are going."""
_NARROWEST = 5e-6
"""The semi-latus rectum divided by the distance, at which equinoctial elements lose that much."""
_FAULTS_OF_A_SET = Status.SINGULAR_ELEMENTS, Status.STALLED


@together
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
    events: Sequence[Event] = (),
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """Integrate the planetary equations of one element set, in one gauge.

    Args:
        system: A `System`, or an `NBody`, whose bodies lie on the last axis of `initial` and of the results.
        initial: A `State` or any elements at `t0`. A batch of them gives results of shape (batch, T, …).
        times: The T output times, in any order and on either side of `t0`.
        elements: The set to integrate. The default serves every orbit: equinoctial elements, in turned axes near
            i = 180°. Where the motion is too nearly radial for them, the run changes to the Cartesian set, and changes
            back when it can. A set that you name is never changed.
        gauge: The gauge to integrate in. It never changes the physical orbit.
        initial_gauge: The gauge in which `initial` is read.
        t0: The time of `initial`.
        rtol: A bound on the relative error in position and velocity that each segment, or step, of the run adds.
        solver: A `Picard`, or an explicit adaptive Diffrax solver, such as `diffrax.Dopri8()`. The default is
            `Picard()`, with fewer nodes where surfaces, such as the edges of a shadow, will keep its segments short.
        max_steps: The largest number of segments that may be tried on each side of `t0`.
        events: A list of `Event`s to look for. The trajectory's `events` says when each happened. A terminal one ends
            the run, and the trajectory then holds only the times before it.
        progress: A function that is called a few times a second with the fraction that is done.

    Raises:
        PropagationError: If the run cannot be finished. Under a JAX transformation nothing can be raised: the times
            not reached get NaN, and the trajectory's `status` gives the cause.

    >>> from elements import Kepler
    >>> from lagrange import System
    >>> circle = Kepler(a=1, e=0, i=0, raan=0, argp=0, mean_anomaly=0)
    >>> propagate(System(mu=1), circle, [1.0]).position.round(6).tolist()
    [[0.540302, 0.841471, 0.0]]
    """
    run, times = checked_run(system, initial, times, elements, gauge, initial_gauge, t0, rtol, solver, max_steps)
    require_label(initial, initial_gauge.label, "initial", "initial_gauge")
    initial = initial.with_label(None)
    wanted = checked_events(events, run, initial)
    if elements is None and not is_transforming():
        run = run._replace(adapts=True, rounding_limit=_DEFAULT_LIMIT)
    elif not is_transforming() and (quicker := RunByLatitude.if_suited(run, initial)):
        try:
            return _propagated(quicker, run, initial, times, wanted, progress)
        except PropagationError as error:  # the mean anomaly may get further, as on an ellipse that narrows to a line
            if not np.isin(np.append(error.partial.status, error.status), _FAULTS_OF_A_SET).any():
                raise
    return _propagated(run, run, initial, times, wanted, progress)


def _propagated(
    stepped: Run, run: Run, initial: ElementSet, times: Any, events: tuple[Event, ...], progress: Report | None
) -> Trajectory:
    """Find the events, integrate, and assemble the trajectory.

    `stepped` is the form in which `run` is integrated: either `run` itself, or its `RunByLatitude`.
    """
    search = find_events(events, stepped, initial, times) if events else Search({}, times, None)

    def finish(times: Any, outcome: Outcome) -> Trajectory:
        if isinstance(stepped, RunByLatitude):
            outcome = outcome._replace(table=restored(outcome, times, run.system.mu, run.t0))
        return _trajectory(run, initial, times, outcome)._checked()._replace(events=search.occurrences)

    path = execute(stepped, initial, search.times, progress, finish)
    if search.failure:
        raise failed(run, search.failure, path)
    return path


def _trajectory(run: Run, initial: ElementSet, times: Any, outcome: Outcome) -> Trajectory:
    if not run.adapts:
        return assemble(run, initial, times, outcome)
    if is_cartesian(outcome):
        return _in_equinoctial_elements(assemble(run.cartesian(), initial, times, outcome))
    return assemble(run, initial, times, outcome)._unturned()


def _in_equinoctial_elements(path: Trajectory) -> Trajectory:
    """Give a run that used the Cartesian set in equinoctial elements all the same, unless they would lose digits."""
    for conic in (path._start.x.to_state(path.system.mu, 0.0), path.elements):
        r, g = np.asarray(conic.position), np.asarray(conic.velocity)
        width = (np.cross(r, g) ** 2).sum(axis=-1) / (np.asarray(path.system.mu) * np.linalg.norm(r, axis=-1))
        if (width < _NARROWEST).any():
            return path
    return path._replace(elements=unturned(path.to(TurnedEquinoctial)))
