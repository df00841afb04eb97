"""One orbit from its initial values to a table of samples, in a leg on each side of t0."""

import functools
import operator
import time
from collections.abc import Callable
from typing import Any, NamedTuple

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
from .._dynamics.status import Status, first_status
from .march import RUNNING, begin, march
from .problem import Method, Point, Problem
from .recorder import BLOCK, Recorder, Sample
from .winding import nearest_turn

_PAUSE = 0.2
"""Seconds between returns to Python, which shows progress and can be interrupted."""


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

    def batch_shape(self, initial: ElementSet) -> tuple[int, ...]:
        return initial.shape if self.system._masses is None else initial.shape[:-1]

    def problem(self, span: Array) -> Problem:
        return Problem(self.system, self.gauge, self.t0, span, self.rtol, self.max_steps, self.rounding_limit)

    def open(self, initial: ElementSet, span: Array) -> tuple["Start", Any]:
        """In three compiled steps, so that a new set or gauge compiles only its own. Eager progress is `Packed`."""
        mu, t0 = self.system.mu, self.t0
        given = initial if type(initial) is State else _conic_of(initial, mu, t0)
        state, conic, status = in_gauge(self.system, self.gauge, self.initial_gauge, given, t0, span)
        like = initial if issubclass(self.elements, type(initial)) and self.elements is not State else None
        as_given = type(initial) is self.elements and like is not None and self.initial_gauge is None
        x, row, progress = _in_set(
            self.elements,
            as_given,
            not is_transforming(),
            self.method,
            like,
            conic,
            mu,
            self.system._masses,
            t0,
            span,
            self.rounding_limit,
            status,
        )
        return Start(state, x, row), progress


class Start(NamedTuple):
    state: State
    """The physical one."""
    x: Any
    row: Array


class Outcome(NamedTuple):
    start: Start
    table: Array
    """A flattened `Sample` for each time asked. It is NaN at those not reached."""
    status: Array


class Failure(NamedTuple):
    time: float
    conic_state: State


def run_eagerly(
    run: Run, initial: ElementSet, times: np.ndarray, report: Callable[[float], None]
) -> tuple[Outcome, Failure | None]:
    """`report` is told the fraction that is done."""
    offsets = times - np.asarray(run.t0)
    spans = [span for span in (offsets.max(initial=0), offsets.min(initial=0)) if span] or [np.float64(0)]
    total, covered = sum(map(abs, spans)) or 1.0, 0.0
    table, status, failure = None, Status.OK, None
    for span in spans:
        start, progress = run.open(initial, span)
        queue, rank = _queue(offsets * np.sign(span), np)
        recorder = Recorder(queue, np.array(0), np.zeros((len(queue), len(start.row))))
        ending, elapsed, steps, stride = RUNNING, 0.0, 0, 2048
        while ending == RUNNING:
            clock, steps = time.perf_counter(), steps + stride
            progress, rows, news = _advance(run, span, progress, recorder, steps)
            ending, elapsed, done = np.asarray(news)
            recorder = Recorder(queue, np.array(int(done)), rows)
            report((covered + min(abs(elapsed), abs(span))) / total)
            stride = int(min(max(stride * _PAUSE / (time.perf_counter() - clock), 1), 8 * stride))
        covered += abs(span)
        if table is None:
            table = np.where(offsets[:, None] == 0, np.asarray(start.row), np.nan)
        table = _merge(table, recorder, rank, np)
        if ending != Status.OK and failure is None:
            found, where = _inquest(run, span, start, progress)
            status, failure = Status(int(found)), Failure(float(run.t0 + elapsed), where)
    return Outcome(start, table, np.array(int(status))), failure  # type: ignore[arg-type]


def run_traced(run: Run, initial: ElementSet, times: Array, *, diagnosed: bool = False) -> Outcome:
    """Unless it is `diagnosed`, which takes time to compile, the status of a failure is its symptom."""
    offsets = times - run.t0
    poison = jnp.where(jnp.isfinite(offsets).all(), 0.0, jnp.nan)

    def leg(direction: Array) -> tuple[Start, Recorder, Array, Array]:
        span = direction * (direction * offsets).max(initial=0) + poison
        start, progress = run.open(initial, span)
        queue, rank = _queue(offsets * direction, jnp)
        recorder = Recorder(queue, jnp.array(0), jnp.zeros((len(queue), len(start.row))))
        progress, recorder = march(run.method, run.problem(span), progress, recorder, jnp.iinfo(int).max)
        if not diagnosed:
            return start, recorder, rank, progress.status
        facts = jax.lax.stop_gradient((run, span, start, progress))
        status = jax.lax.cond(progress.status == Status.OK, lambda: progress.status, lambda: _inquest(*facts)[0])
        return start, recorder, rank, status

    legs = jax.lax.map(leg, jnp.array([1.0, -1.0]))
    table, status = jnp.where(offsets[:, None] == 0, legs[0].row[0], jnp.nan), jnp.array(Status.OK)
    for k in (0, 1):
        start, recorder, rank, ending = jax.tree.map(operator.itemgetter(k), legs)
        table, status = _merge(table, recorder, rank, jnp), jnp.where(status == Status.OK, ending, status)
    return Outcome(start, table, status)


def _queue(distances: Any, xp: Any) -> tuple[Any, Any]:
    """The positive distances in order, and the place of each. Few lengths occur, so that few loops are compiled."""
    length = 4 * BLOCK
    while length < len(distances) + BLOCK:
        length *= 4
    padded = xp.concatenate([xp.where(distances > 0, distances, xp.inf), xp.full(length - len(distances), xp.inf)])
    if xp is jnp and length <= 256:  # by comparisons, since a sort cannot be part of one function
        index = np.arange(length)
        rank = ((padded < padded[:, None]) | ((padded == padded[:, None]) & (index < index[:, None]))).sum(axis=1)
        return jnp.where(rank == index[:, None], padded, 0.0).sum(axis=1), rank[: len(distances)]
    order = xp.argsort(padded, stable=True)
    return padded[order], xp.argsort(order, stable=True)[: len(distances)]


def _merge(table: Any, recorder: Recorder, rank: Any, xp: Any) -> Any:
    return xp.where((rank < xp.asarray(recorder.done))[:, None], xp.asarray(recorder.table)[rank], table)


@compiled
def _conic_of(x: ElementSet, mu: Array, t: Array) -> State:
    return x.to_state(mu, t)


@compiled
def in_gauge(
    system: AnySystem, gauge: Gauge, initial_gauge: Gauge | None, given: State, t0: Array, span: Array
) -> tuple[State, State, Array]:
    state = physical_state(system, initial_gauge or gauge, given, t0)
    conic = conic_state(system, gauge, state, t0) if initial_gauge else given
    valid = jnp.isfinite(given.to_state(system.mu).as_vector()).all() & jnp.isfinite(span)
    solved = jnp.isfinite(conic.velocity + state.velocity).all()
    solved &= is_single_valued(system, gauge, conic, t0)
    return state, conic, first_status((~valid, Status.INVALID_INPUT), (~solved, Status.INADMISSIBLE_GAUGE))


@functools.partial(compiled, static_argnums=(0, 1, 2))
def _in_set(
    elements: type[ElementSet],
    as_given: bool,
    packs: bool,
    method: Method,
    like: Any,
    conic: State,
    mu: Array,
    masses: Array | None,
    t0: Array,
    span: Array,
    rounding_limit: Array,
    status: Array,
) -> tuple[ElementSet, Array, Any]:
    def convert(mu: Array, conic: State, like: Any) -> ElementSet:
        return like if as_given else nearest_turn(elements.from_state(conic, mu, t0), like)

    x = grouped(each_body(convert, mu, conic, like), mu)
    point = Point.first(x, mu, masses, t0)
    status = first_status(
        (status != Status.OK, status),
        (is_singular(members(x), conic, mu) | ~(point.rounding < rounding_limit), Status.SINGULAR_ELEMENTS),
        (span == 0, Status.OK),
        default=RUNNING,
    )
    progress = begin(method, point, status)
    return x, Sample.at(point).flattened(), Packed.of(progress) if packs else progress


@compiled_whole
def _advance(run: Run, span: Array, packed: Packed, recorder: Recorder, pause: int) -> tuple[Packed, Array, Array]:
    """The progress, the recorder's table, and the news: the status, the time elapsed and the number of rows."""
    progress, recorder = march(run.method, run.problem(span), unpacked(packed), recorder, pause)
    return Packed.of(progress), recorder.table, jnp.array([progress.status, progress.point.elapsed, recorder.done])


@compiled
def _inquest(run: Run, span: Array, start: Start, progress: Any) -> tuple[Array, State]:
    """The cause behind the symptom that ended a leg, and the conic at which it did."""
    progress = unpacked(progress)
    point, symptom, mu = progress.point, progress.status, run.system.mu
    t = run.t0 + point.elapsed
    conic = point.x.to_state(mu, t)
    conic = jax.tree.map(lambda a, b: jnp.where(jnp.isfinite(conic.as_vector()).all(), a, b), conic, start.state)
    fault = diagnose(run.system, run.gauge, conic, t, jnp.sign(span))
    size = (
        0.01 * jnp.maximum(abs(conic.position).max(), progress.first_distance) if mu.ndim else progress.first_distance
    )
    fell = point.survey.distance < 1e-4 * size
    status = first_status(
        (jnp.isin(symptom, np.array([Status.OK, Status.INVALID_INPUT, Status.STEP_LIMIT])), symptom),
        (fell & ((fault == Status.OK) | (fault == Status.NOT_FINITE)), Status.COLLISION),
        (fault != Status.OK, fault),
        ((symptom == Status.STALLED) & is_near_edge(members(point.x), conic, mu), Status.SINGULAR_ELEMENTS),
        default=symptom,
    )
    return status, conic
