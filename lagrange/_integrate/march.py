"""The loop over segments. Nothing here grows with the span: what is wanted of a segment, an observer takes at once."""

import functools
from typing import Any, NamedTuple, Protocol, Self

import jax
import jax.numpy as jnp
from jax import Array

from .._dynamics.status import Status, first_status
from .problem import Attempt, Interpolant, Method, Point, Problem

RUNNING = -1

_WINDOW = 4096
"""The number of steps over which the pace of a run is judged."""


class Segment(NamedTuple):
    """An attempt at a step. A rejected one has `accepted` false and no length."""

    accepted: Array
    last: Array
    start: Point
    end: Point
    interpolant: Interpolant


class Observer(Protocol):
    """A pytree that is shown each segment, and returns its own successor."""

    def observe(self, problem: Problem, segment: Segment) -> Self: ...


class Progress(NamedTuple):
    point: Point
    control: Any
    status: Array
    steps: Array
    first_distance: Array
    window_start: Array
    memory: Any = None


def begin(method: Method, point: Point, status: Array) -> Progress:
    control, memory = method.first_control(point), method.first_memory(point)
    return Progress(point, control, status, jnp.zeros((), int), point.survey.distance, point.elapsed, memory)


def march(method: Method, problem: Problem, progress: Progress, observer: Observer, pause: Any) -> tuple[Progress, Any]:
    """Step until the run ends, or until it has made `pause` steps in all."""

    def step(carry: tuple[Progress, Observer]) -> tuple[Progress, Observer]:
        after, segment = one_step(method, problem, carry[0])
        return after, carry[1].observe(problem, segment)

    return jax.lax.while_loop(lambda c: (c[0].status == RUNNING) & (c[0].steps < pause), step, (progress, observer))


def one_step(method: Method, problem: Problem, before: Progress) -> tuple[Progress, Segment]:
    verdict, interpolant, memory = method.attempt(problem, before.point, before.control, before.memory)
    after, accepted = problem.once(lambda: _conclude(problem, before, verdict()))
    segment = Segment(accepted, after.status == Status.OK, before.point, after.point, interpolant)
    return after._replace(memory=memory), segment


def _conclude(problem: Problem, before: Progress, attempt: Attempt) -> tuple[Progress, Array]:
    advanced = before.point.advanced(problem, attempt.change, attempt.duration)
    accepted = attempt.accepted & (advanced.rounding < problem.rounding_limit)
    point = jax.tree.map(functools.partial(jnp.where, accepted), advanced, before.point)
    steps, remaining = before.steps + 1, abs(point.remaining(problem))

    review = steps % _WINDOW == 0
    steps_to_go = _WINDOW * remaining / abs(point.elapsed - before.window_start)
    shrinkage = point.survey.distance / before.first_distance
    spiralling = (shrinkage < 1e-3) & (steps_to_go > 1e6) & (point.survey.e < 0.9)
    status = first_status(
        (accepted & (abs(attempt.duration) >= abs(before.point.remaining(problem))), Status.OK),
        (attempt.accepted & ~accepted, Status.SINGULAR_ELEMENTS),
        ((shrinkage < 1e-10) | (review & spiralling), Status.COLLISION),
        (~(attempt.next_duration > 1e-17 * point.survey.timescale), Status.STALLED),
        (review & (steps_to_go > 10 * jnp.maximum(problem.max_steps, 1e8)), Status.STALLED),
        (steps >= problem.max_steps, Status.STEP_LIMIT),
        default=RUNNING,
    )
    window_start = jnp.where(review, point.elapsed, before.window_start)
    control = jax.lax.stop_gradient(attempt.control)
    return Progress(point, control, status, steps, before.first_distance, window_start), accepted
