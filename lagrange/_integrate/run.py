"""One orbit from its initial values to a table of samples, in a leg on each side of t0."""

import functools
import operator
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from gauges import Gauge
from lagrange_runtime import Module, Packed, compiled, compiled_whole, is_transforming, unpacked

from .._dynamics.diagnosis import diagnose, is_near_edge, is_singular
from .._dynamics.equations import AnySystem, conic_state, is_single_valued, physical_state
from .._dynamics.nbody.group import each_body, grouped, members
from .._dynamics.nbody.system import NBody
from .._dynamics.status import Status, first_status
from .march import MOST_STRAIN, RUNNING, STRAINED, begin, is_too_long, march
from .problem import Method, Point, Problem, unrolled_bodies
from .recorder import Recorder, Sample, queued
from .winding import nearest_turn

ROUNDING_LIMIT = 1e-8
"""The relative error of the state, from rounding the elements alone, at which a set counts as singular."""
_FALLEN = 1e-4
"""A run that fails within this share of its first distance from the centre has collided."""


class Run(Module):
    """All that defines a propagation but its start and its times. `initial_gauge` is None if it is `gauge` itself."""

    system: AnySystem
    gauge: Gauge
    initial_gauge: Gauge | None
    t0: Any
    rtol: Any
    max_steps: Any
    rounding_limit: Any
    method: Method
    elements: type[ElementSet] = eqx.field(static=True)
    adapts: bool = eqx.field(default=False, static=True, kw_only=True)
    """Whether the run may change to the Cartesian set and back."""
    open_ended: bool = eqx.field(default=False, static=True, kw_only=True)

    def batch_shape(self, initial: ElementSet) -> tuple[int, ...]:
        return initial.shape[:-1] if isinstance(self.system, NBody) else initial.shape

    def bulk(self, *_: Any) -> float:
        """The time to compile this run's loop, divided by that for one orbit. It is fitted to 4 and 8 bodies."""
        return max(1.0, unrolled_bodies(self.system) ** 2 / 5)

    def problem(self, span: Array) -> Problem:
        settings = self.t0, span, self.rtol, self.max_steps, self.rounding_limit
        return Problem(self.system, self.gauge, *settings, adapts=self.adapts, open_ended=self.open_ended)

    def open(self, initial: ElementSet, span: Any) -> tuple["Start", Any]:
        """The start and the first progress. Outside a transformation the progress is `Packed`."""
        return _opened(not is_transforming(), self, initial, span)

    def observed(self, x: Any, t: Array) -> tuple[State, State]:
        """What an event sees of the integrated values: the state on the conic, and the physical state."""
        conic = x.to_state(self.system.mu, t)
        return conic, physical_state(self.system, self.gauge, conic, t)

    def fixed(self) -> Self:
        """The same run, but not allowed to change its element set."""
        return self._replace(adapts=False, rounding_limit=np.full(np.shape(self.t0), ROUNDING_LIMIT))

    def cartesian(self) -> Self:
        return self.fixed()._replace(elements=State)


class Start(NamedTuple):
    """A run at t0: its state, its elements `x` with their whole turns, and its flattened `Sample`."""

    state: State
    """The physical state, which has the true velocity."""
    x: Any
    row: Array


class Outcome(NamedTuple):
    """The raw result of a run, from which a `Trajectory` is assembled."""

    start: Start
    table: Array
    """A flattened `Sample` for each time asked. It is NaN at those not reached."""
    status: Array


def run_traced(run: Run, initial: ElementSet, times: Array, *, diagnosed: bool = False) -> Outcome:
    """Integrate one orbit on both sides of t0, wholly in JAX operations, so that the run can be traced.

    The status of a failure is the symptom that stopped the loop. With `diagnosed`, which takes time to compile, it is
    the cause that `inquest` finds.
    """
    offsets = times - run.t0
    poison = jnp.where(jnp.isfinite(offsets).all(), 0.0, jnp.nan)

    def leg(direction: Array) -> tuple[Start, Recorder, Array, Array]:
        span = direction * (direction * offsets).max(initial=0) + poison
        start, progress = run.open(initial, span)
        queue, rank = queued(offsets * direction, jnp)
        recorder = Recorder(queue, jnp.array(0), jnp.zeros((len(queue), len(start.row))))
        progress, recorder = march(run.method, run.problem(span), progress, recorder, jnp.iinfo(int).max)
        if not diagnosed:
            return start, recorder, rank, progress.status
        facts = jax.lax.stop_gradient((run, span, start, progress))
        status = jax.lax.cond(progress.status == Status.OK, lambda: progress.status, lambda: inquest(*facts)[0])
        return start, recorder, rank, status

    legs = jax.lax.map(leg, jnp.array([1.0, -1.0]))
    table, status = jnp.where(offsets[:, None] == 0, legs[0].row[0], jnp.nan), jnp.array(Status.OK)
    for k in (0, 1):
        start, recorder, rank, ending = jax.tree.map(operator.itemgetter(k), legs)
        table = jnp.where((rank < recorder.done)[:, None], recorder.table[rank], table)
        status = jnp.where(status == Status.OK, ending, status)
    return Outcome(start, table, status)


@compiled
def in_gauge(
    system: AnySystem, gauge: Gauge, initial_gauge: Gauge | None, given: State, t0: Array, span: Array
) -> tuple[State, State, Array]:
    """The physical state at t0, the state on the conic in the run's gauge, and a status that says if both exist."""
    state = physical_state(system, initial_gauge or gauge, given, t0)
    conic = conic_state(system, gauge, state, t0) if initial_gauge else given
    valid = jnp.isfinite(given.to_state(system.mu).as_vector()).all() & jnp.isfinite(span)
    solved = jnp.isfinite(conic.velocity + state.velocity).all()
    solved &= is_single_valued(system, gauge, conic, t0)
    return state, conic, first_status((~valid, Status.INVALID_INPUT), (~solved, Status.INADMISSIBLE_GAUGE))


@functools.partial(compiled_whole, static_argnums=0, is_heavy=False)
def _opened(packs: bool, run: Run, initial: ElementSet, span: Array) -> tuple[Start, Any]:
    system, elements, t0 = run.system, run.elements, run.t0
    given = initial if type(initial) is State else initial.to_state(system.mu, t0)
    state, conic, status = in_gauge(system, run.gauge, run.initial_gauge, given, t0, span)
    like = initial if issubclass(elements, type(initial)) and elements is not State else None
    as_given = type(initial) is elements and like is not None and run.initial_gauge is None
    point, x, sound = _in_set(elements, as_given, like, conic, system.mu, system._masses, t0, run.rounding_limit)
    status = first_status(
        (status != Status.OK, status), (~sound, Status.SINGULAR_ELEMENTS), (span == 0, Status.OK), default=RUNNING
    )
    progress = begin(run.method, point, status)
    return Start(state, x, Sample.at(point).flattened()), Packed.of(progress) if packs else progress


@functools.partial(compiled, static_argnums=(0, 1))
def _in_set(
    elements: type[ElementSet], as_given: bool, like: Any, conic: State, mu: Array, masses: Any, t0: Array, limit: Array
) -> tuple[Point, Any, Array]:
    """The first point, the elements at t0, and whether their set is sound there.

    This function is not given the perturbation, so one trace of it serves every system.
    """

    def convert(mu: Array, conic: State, like: Any) -> ElementSet:
        return like if as_given else nearest_turn(elements.from_state(conic, mu, t0), like)

    x = grouped(each_body(convert, mu, conic, like), mu)
    point = Point.first(x, mu, masses, t0)
    return point, x, is_sound(point, conic, mu, limit)


def is_sound(point: Point, conic: State, mu: Array, rounding_limit: Array) -> Array:
    """Whether the point's set has rates there, and keeps enough digits."""
    return ~is_singular(members(point.x), conic, mu) & (point.rounding < rounding_limit)


@compiled
def inquest(run: Run, span: Array, start: Start, progress: Any) -> tuple[Array, State, Array, Array]:
    """The cause behind the symptom that ended a leg, and the other facts of a `Failure`."""
    progress = unpacked(progress)
    point, symptom, mu = progress.point, progress.status, run.system.mu
    t = run.t0 + point.elapsed
    conic = point.x.to_state(mu, t)
    conic = jax.tree.map(lambda a, b: jnp.where(jnp.isfinite(conic.as_vector()).all(), a, b), conic, start.state)
    fault = diagnose(run.system, run.gauge, conic, t, jnp.sign(span))
    size = (
        0.01 * jnp.maximum(abs(conic.position).max(), progress.first_distance) if mu.ndim else progress.first_distance
    )
    fell = point.survey.distance < _FALLEN * size
    status = first_status(
        (jnp.isin(symptom, np.array([Status.OK, Status.INVALID_INPUT, Status.STEP_LIMIT])), symptom),
        (symptom == STRAINED, Status.SINGULAR_ELEMENTS),
        (fell & ((fault == Status.OK) | (fault == Status.NOT_FINITE)), Status.COLLISION),
        (fault != Status.OK, fault),
        ((symptom == Status.STALLED) & is_near_edge(members(point.x), conic, mu), Status.SINGULAR_ELEMENTS),
        default=symptom,
    )
    return status, conic, is_too_long(progress), (progress.strain > MOST_STRAIN) & (run.elements is not State)
