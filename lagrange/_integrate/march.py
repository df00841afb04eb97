"""The loop over segments. Nothing here grows with the span: what is wanted of a segment, an observer takes at once."""

import functools
from typing import Any, NamedTuple, Protocol, Self

import jax
import jax.numpy as jnp
from jax import Array

from .._dynamics.status import Status, first_status
from .problem import Attempt, Interpolant, Method, Point, Problem

RUNNING, STRAINED = -1, -2
"""Two statuses that no user sees. The second says that another element set would do better."""

_WINDOW = 4096
"""The number of steps over which the pace of a run is judged."""
_HOPELESS = 10, 1e8
"""A run stalls if the steps still needed at its pace exceed the first number times the larger of `max_steps` and the
second number."""
_SHORTEST = 1e-17
"""A step below this share of the orbit's timescale no longer moves the body."""
_FALLEN = 1e-10
"""At this share of its first distance, the body counts as having reached the centre."""
_SPIRAL = 1e-3, 1e6, 0.9
"""The body has also reached the centre if it is within the first number's share of its first distance, with more steps
to go than the second number, on an orbit whose eccentricity is below the third."""
_NARROW = 0.05
"""Below this `Survey.width` the distance p/(1 + e cos ν) has lost a digit, so the set may be to blame."""
_CARTESIAN_STEPS = 2
"""The steps that the Cartesian set needs for one timescale of the orbit."""
MOST_STRAIN = 24
"""The strain (steps beyond those of the Cartesian set) above which a change of set pays for itself."""


class Segment(NamedTuple):
    """What an observer is shown of one attempt. A rejected one has `accepted` false and no length."""

    accepted: Array
    last: Array
    start: Point
    end: Point
    interpolant: Interpolant


class Observer(Protocol):
    """A pytree that is shown each segment, and returns its own successor."""

    def observe(self, problem: Problem, segment: Segment) -> Self: ...


class Progress(NamedTuple):
    """All that the loop carries from one attempt to the next."""

    point: Point
    control: Any
    status: Array
    steps: Array
    first_distance: Array
    window_start: Array
    """The elapsed time at which the current window of `_WINDOW` steps began."""
    strain: Array
    """The recent steps on a narrow orbit, less those that the Cartesian set would have needed."""
    memory: Any = None


def begin(method: Method, point: Point, status: Array) -> Progress:
    control, memory = method.first_control(point), method.first_memory(point)
    steps, strain = jnp.zeros((), int), jnp.zeros(())
    return Progress(point, control, status, steps, point.survey.distance, point.elapsed, strain, memory)


def march(method: Method, problem: Problem, progress: Progress, observer: Observer, pause: Any) -> tuple[Progress, Any]:
    """Step until the run ends, or until it has made `pause` steps in all."""

    def step(carry: tuple[Progress, Observer]) -> tuple[Progress, Observer]:
        after, segment = one_step(method, problem, carry[0])
        return after, problem.bookkeeping(_observed, carry[1], segment)

    return jax.lax.while_loop(lambda c: (c[0].status == RUNNING) & (c[0].steps < pause), step, (progress, observer))


def one_step(method: Method, problem: Problem, before: Progress) -> tuple[Progress, Segment]:
    verdict, interpolant, memory = method.attempt(problem, before.point, before.control, before.memory)
    after, accepted = problem.once(lambda: problem.bookkeeping(_conclude, before, verdict()))
    segment = Segment(accepted, after.status == Status.OK, before.point, after.point, interpolant)
    return after._replace(memory=method.kept(before.memory, memory, accepted)), segment


def _observed(problem: Problem, observer: Observer, segment: Segment) -> Observer:
    return observer.observe(problem, segment)


def _conclude(problem: Problem, before: Progress, attempt: Attempt) -> tuple[Progress, Array]:
    """Take the step if it was accepted, and decide whether the run goes on."""
    advanced = before.point.advanced(problem, attempt.change, attempt.duration)
    accepted = attempt.accepted & (advanced.rounding < problem.rounding_limit)
    point = jax.tree.map(functools.partial(jnp.where, accepted), advanced, before.point)
    steps, strain = before.steps + 1, _strain(before, point)
    is_review, steps_to_go = steps % _WINDOW == 0, _steps_to_go(problem, point, before.window_start)
    hopeless = is_review & (steps_to_go > _HOPELESS[0] * jnp.maximum(problem.max_steps, _HOPELESS[1]))
    status = first_status(
        (accepted & (abs(attempt.duration) >= abs(before.point.remaining(problem))), Status.OK),
        (attempt.accepted & ~accepted, Status.SINGULAR_ELEMENTS),
        (_has_collided(point, before.first_distance, jnp.where(is_review, steps_to_go, 0.0)), Status.COLLISION),
        (hopeless | ~(attempt.next_duration > _SHORTEST * point.survey.timescale), Status.STALLED),
        (steps >= problem.max_steps, Status.STEP_LIMIT),
        ((strain > MOST_STRAIN) & problem.adapts, STRAINED),
        default=RUNNING,
    )
    window_start = jnp.where(is_review & ~hopeless, point.elapsed, before.window_start)
    control, strain = jax.lax.stop_gradient((attempt.control, strain))
    return Progress(point, control, status, steps, before.first_distance, window_start, strain), accepted


def is_too_long(progress: Progress) -> Array:
    """Whether a run that stalled was still making healthy steps, of over a thousandth of a radian each."""
    point = progress.point
    radians = abs(point.elapsed - progress.window_start) * point.survey.mean_motion
    return (progress.status == Status.STALLED) & (progress.steps % _WINDOW == 0) & (radians > 1e-3 * _WINDOW)


def _steps_to_go(problem: Problem, point: Point, window_start: Array) -> Array:
    return _WINDOW * point.horizon(problem) / abs(point.elapsed - window_start)


def _has_collided(point: Point, first_distance: Array, steps_to_go: Array) -> Array:
    share, (deep, many, round_) = point.survey.distance / first_distance, _SPIRAL
    return (share < _FALLEN) | ((share < deep) & (steps_to_go > many) & (point.survey.e < round_))


def _strain(before: Progress, point: Point) -> Array:
    covered = abs(point.elapsed - before.point.elapsed) / jnp.minimum(
        point.survey.timescale, before.point.survey.timescale
    )
    return jnp.maximum(before.strain + (point.survey.width < _NARROW) - _CARTESIAN_STEPS * covered, 0.0)
