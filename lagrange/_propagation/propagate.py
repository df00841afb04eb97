"""`propagate`: the exact motion."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from elements import ElementSet, State
from gauges import Gauge, Osculating
from lagrange_runtime import is_transforming

from .._dynamics.arguments import require_label
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._integrate.by_latitude import RunByLatitude, restored, suits
from .._integrate.run import Run
from .events import Event, checked_events, find_events
from .execute import PropagationError, checked_run, execute
from .trajectory import Trajectory, assemble

_FALLBACK_LIMIT = 1e-10
"""The loss to rounding at which the default set gives way to the Cartesian one."""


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
            i = 180°, and the Cartesian set where motion is too nearly radial for them.
        gauge: The gauge to integrate in. It never changes the physical orbit.
        initial_gauge: The gauge in which `initial` is read.
        t0: The time of `initial`.
        rtol: A bound on each segment's relative error in position and velocity.
        solver: `Picard()` by default, or an explicit adaptive Diffrax solver, such as `diffrax.Dopri8()`.
        max_steps: The most segments, accepted or not, on each side of `t0`.
        events: Their occurrences between `t0` and the times go to the trajectory's `events`. A terminal one ends the
            run, and the trajectory holds only the times before it.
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
    run, times = checked_run(system, initial, times, elements, gauge, initial_gauge, t0, rtol, solver, max_steps)
    require_label(initial, initial_gauge.label, "initial", "initial_gauge")
    initial, may_switch = initial.with_label(None), elements is None and not is_transforming()
    wanted = checked_events(events, run, initial)

    def attempt(run: Run, *, by_latitude: bool = False) -> Trajectory:
        actual = RunByLatitude._unchecked(**vars(run)) if by_latitude else run
        found, reached = find_events(wanted, actual, initial, times) if wanted else ({}, times)

        def finish(times: Any, outcome: Any) -> Trajectory:
            outcome = restored(outcome, times, run.system.mu, run.t0) if by_latitude else outcome
            path = assemble(run, initial, times, outcome)._checked()._replace(events=found)
            return path._unturned() if may_switch else path

        return execute(actual, initial, reached, progress, finish)

    if not is_transforming() and suits(run, initial):
        try:
            return attempt(run, by_latitude=True)
        except PropagationError as error:  # the mean anomaly itself may get further, as towards a parabola
            if not np.isin(error.partial.status, [Status.SINGULAR_ELEMENTS, Status.STALLED]).any():
                raise
    if not may_switch:
        return attempt(run)
    try:
        return attempt(run._replace(rounding_limit=_FALLBACK_LIMIT))
    except PropagationError as error:
        if not (np.asarray(error.partial.status) == Status.SINGULAR_ELEMENTS).any():
            raise
    return attempt(run._replace(elements=State))
