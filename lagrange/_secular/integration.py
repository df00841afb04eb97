"""An averaged run, begun again with more nodes whenever the orbit has come to need them."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from elements import State, TurnedEquinoctial
from elements.internal import MeanLongitudeSet
from lagrange_runtime import compiled, is_transforming

from .._dynamics.nbody.group import each_body
from .._dynamics.status import Status
from .._integrate.run import Outcome, Run
from .._propagation.events import Event
from .._propagation.execute import PropagationError, execute, failed
from .._propagation.progress import Report
from .._propagation.search import Search, find_events
from .collocation import Collocation
from .flow import AveragedRun, Unwound
from .quadrature import SPACINGS
from .resolution import FINEST, MOST_POINTS, USABLE, best_spaced, coarsest, frugal_sizes, resolved, unresolved
from .sampling import times_to_add
from .survey import Survey
from .theory import Theory
from .torus import Orbit
from .validity import STRONG

_SOLVER = Collocation()
_MARGIN = 0.1
"""The nodes at the start are chosen so that the average errs by this times `rtol`, relative to the rates."""
_FEW = 16
"""With no more nodes than this on the orbit, a better spacing cannot repay the search for it."""
_MOST_POINTS = MOST_POINTS // 8
"""The most points on a sheet during a run. It is lower because a run evaluates all the nodes of a segment at once."""
_STALLS = (Status.STALLED, Status.SINGULAR_ELEMENTS, Status.COLLISION)
"""The failures that may only mean that the average needs more nodes."""


class Reached(NamedTuple):
    """What an averaged run reached: its output, its events, any error that ended it, and the spacing of its nodes."""

    times: Any
    outcome: Outcome
    occurrences: dict[str, Any]
    error: PropagationError | None
    spacing: Any
    added_times: Any
    """Those among the `times` that the user did not ask for. See `times_to_add`."""


def integrate(
    run: Run, theory: Theory, first: Orbit, found: Survey, times: Any, events: tuple[Event, ...], **options: Any
) -> Reached:
    """Integrate the mean elements from `first`, and start again with more or better spaced nodes if these fail.

    `run` holds the user's settings, and `found` is the survey of `first`. The options are the `nodes`, `solver` and
    `progress` of `propagate_mean`, and the `shape` of its initial values.
    """
    start = Unwound.starting(coarsest(theory, options["nodes"]), first, found, options["shape"])
    nodes, adapts = options["nodes"], not (is_transforming() or options["nodes"])
    tolerance = max(_MARGIN * float(run.rtol), FINEST) if adapts else 0.0
    sizes, attempts = frugal_sizes(theory, found, tolerance) if adapts else theory.sizes, 0
    if adapts and sizes[0] > _FEW:
        theory, found = best_spaced(theory, first)
        sizes = frugal_sizes(theory, found, tolerance)
    settings = vars(run) | {"system": theory.system, "initial_gauge": None, "elements": Unwound, "rounding_limit": 1.0}
    settings["method"] = _SOLVER if options["solver"] is None else run.method
    settings["sizes_of_terms"] = None if all(event.elements for event in events) else theory.sizes
    while True:
        averaged = AveragedRun._unchecked(**settings, theory=theory._replace(system=None, gauge=None, sizes=sizes))
        reached = _attempt(averaged, start, times, events, options["progress"])
        if (error := reached.error) is None or error.status not in _STALLS:
            return reached
        last = _last_orbit(averaged, start, error, reached.outcome.status)
        before, theory = theory, best_spaced(theory, last)[0] if adapts else theory
        fine, found, rough = resolved(theory, last, nodes, periodic=theory.order == 2, quiet=True)
        cause = "the orbit becomes unbound or radial, or the perturbation is too strong to average, or is not finite"
        is_weak = found.strength.max() < STRONG / 2  # so the nodes are to blame
        if rough.max() > USABLE:
            cause = unresolved(fine, int(rough.argmax()), nodes)
        elif is_weak and not adapts:
            cause = f"nodes={nodes} are too few there, or {cause}"
        elif is_weak:
            attempts, wanted = attempts + 1, frugal_sizes(fine, found, max(tolerance / 100, FINEST))
            if attempts <= len(SPACINGS) and theory.spacing != before.spacing:
                sizes = tuple(map(max, sizes, wanted))
                continue
            sizes = _finer(fine, sizes, wanted, attempts)
            if sizes[0] * max(sizes[1:]) <= _MOST_POINTS and sizes[0] <= 8 * fine.sizes[0]:
                continue
        message = f"the averaged run stopped at t = {error.time:.9g}: {cause}. Go on from there with propagate"
        return reached._replace(error=PropagationError(message, error.time, error.status, None))


def _attempt(
    run: AveragedRun, start: Unwound, times: Any, events: tuple[Event, ...], progress: Report | None
) -> Reached:
    """Make one run with fixed numbers of nodes. A failure is returned in the result, and is not raised."""
    search = find_events(events, run, start, times) if events else Search({}, times, None)
    run, added = run._replace(sizes_of_terms=None), times_to_add(search.times, run.t0)

    def finish(times: Any, outcome: Outcome) -> Reached:
        return Reached(times, outcome, search.occurrences, None, run.theory.spacing, added)

    try:
        reached = execute(run, start, np.append(search.times, added) if len(added) else search.times, progress, finish)
    except PropagationError as error:
        return error.partial._replace(error=error)
    return reached._replace(error=failed(run, search.failure, None)) if search.failure else reached


def _last_orbit(run: AveragedRun, start: Unwound, error: PropagationError, statuses: Any) -> Orbit:
    """The mean elements of the first orbit of the batch that failed, at the time of its failure."""
    index = np.unravel_index(np.argmax(np.asarray(statuses) != 0), np.shape(statuses))
    start, mu = jax.tree.map(lambda leaf: leaf[index], start), run.system.mu
    return Orbit(*(np.asarray(leaf)[None] for leaf in _wound(start, error._conic_state, mu, run.t0, error.time)))


@compiled
def _wound(start: Unwound, conic: State, mu: Array, t0: Array, t: Array) -> Orbit:
    """The true mean elements at the time `t`, from the `conic` that the `Unwound` elements describe then."""

    def in_own_axes(mu: Array, conic: State, sense: Array) -> Array:
        return MeanLongitudeSet.of(TurnedEquinoctial._in_axes(conic, mu, sense)).as_vector()

    return start.with_vector(each_body(in_own_axes, mu, conic, start.sense)).orbit(t0, t)


def _finer(theory: Theory, sizes: tuple[int, ...], wanted: tuple[int, ...], attempts: int) -> tuple[int, ...]:
    """The sizes for the next attempt, which are at least those that are `wanted`.

    An orbit that has outgrown its nodes will usually go on changing, so the nodes on the orbit are at least doubled.
    From the second retry on, those of the second phases are doubled too, if the survey asked for no more on any axis.
    """
    grown = [max(pair) for pair in zip(sizes, wanted, strict=True)]
    if attempts > 1 and grown[1:] == list(sizes[1:]) and grown[0] == sizes[0]:
        grown[1:] = [
            size * (1 if family.ratio or not family.other else 2)
            for size, family in zip(sizes[1:], theory.families, strict=True)
        ]
    return max(grown[0], 2 * sizes[0]), *grown[1:]
