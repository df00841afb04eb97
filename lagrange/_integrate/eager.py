"""A run that Python steers: it reports progress, can be interrupted, and may change its element set on the way.

Equinoctial elements lose digits, and then speed, where the motion is nearly radial. A run that `adapts` goes over to
the Cartesian set when its steps show that strain, and tries the equinoctial one again at ever longer intervals.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from lagrange_runtime import Packed, compiled, compiled_whole, expecting, is_for_numpy, unpacked

from .._dynamics.nbody.group import each_body, grouped
from .._dynamics.status import Status
from .march import RUNNING, STRAINED, Progress, march
from .problem import Point
from .recorder import Recorder, Sample, queued
from .run import Outcome, Run, Start, inquest, is_sound

_PAUSE = 0.2
"""The seconds between returns to Python. The places of the pauses never change a result."""
_FIRST_STRIDE, _NUMPY_STRIDE = 2048, 16
"""The steps up to the first pause of compiled code, and between all pauses on NumPy. Each lasts about 30 ms."""
_FIRST_PATIENCE = 256
"""The Cartesian steps before the run's own set is tried again. A vain trial costs about a tenth as much."""


class Failure(NamedTuple):
    """Why, when and at what state on the conic a leg stopped before its end."""

    status: Status
    time: float
    conic_state: State
    is_too_long: bool
    """Whether the steps were healthy, and merely far too many."""
    is_strained: bool
    """Whether the Cartesian set would have needed far fewer steps."""


class Leg:
    """The part of a run on one side of t0. Whoever steps it passes each new progress to `note`."""

    def __init__(self, run: Run, initial: ElementSet, span: Any) -> None:
        self.own = self.run = run
        self.initial, self.span, self.status, self.elapsed, self.steps = initial, span, RUNNING, 0.0, 0
        self.start, self.progress = run.open(initial, span)
        self.patience, self.changed_at, self.retry_at = _FIRST_PATIENCE, 0, math.inf

    def note(self, progress: Packed, status: float, elapsed: float, steps: float) -> None:
        """Take in the new progress, and change the element set if the run adapts and a change is due."""
        self.progress, self.status, self.elapsed, self.steps = progress, int(status), elapsed, int(steps)
        if not self.own.adapts or self.status == Status.OK:
            return
        if self.run is self.own and self.status != RUNNING and self._blames_the_set():
            self._go_cartesian()
        elif self.status == RUNNING and self.steps >= self.retry_at:
            self._try_own_set()

    def failure(self) -> Failure | None:
        if self.status == Status.OK:
            return None
        status, conic, *signs = inquest(self.run, self.span, self.start, self.progress)
        return Failure(Status(int(status)), float(self.run.t0 + self.elapsed), conic, *map(bool, signs))

    def _blames_the_set(self) -> bool:
        if self.status == Status.STALLED:
            return self.failure().status == Status.SINGULAR_ELEMENTS  # type: ignore[union-attr]
        return self.status in (STRAINED, Status.SINGULAR_ELEMENTS)

    def _go_cartesian(self) -> None:
        lasted = self.steps - self.changed_at > _FIRST_PATIENCE
        self.run, self.patience = self.own.cartesian(), _FIRST_PATIENCE if lasted else 2 * self.patience
        if self.steps:
            self.progress, _ = _in_other_set(self.run, self.progress)
        else:
            self.start, self.progress = self.run.open(self.initial, self.span)
        self.status, self.retry_at = RUNNING, self.steps + self.patience

    def _try_own_set(self) -> None:
        progress, sound = _in_other_set(self.own, self.progress)
        if sound:
            self.run, self.progress, self.changed_at, self.retry_at = self.own, progress, self.steps, math.inf
        else:
            self.retry_at = self.steps + self.patience


def news(progress: Progress) -> list[Array]:
    """The status, the elapsed time and the count of steps, as `Leg.note` takes them."""
    return [progress.status, progress.point.elapsed, progress.steps]


def run_eagerly(
    run: Run, initial: ElementSet, times: np.ndarray, report: Callable[[float], None]
) -> tuple[Outcome, Failure | None]:
    """Integrate one orbit to all of `times`, and return the outcome with the first failure, if there was one.

    `report` is told the fraction that is done. If the set was ever changed, the whole outcome is Cartesian.
    """
    offsets = times - np.asarray(run.t0)
    spans = [span for span in (offsets.max(initial=0), offsets.min(initial=0)) if span] or [np.float64(0)]
    total, covered, failure = sum(map(abs, spans)) or 1.0, 0.0, None
    tables: dict[Any, np.ndarray] = {}
    for span in spans:
        leg = Leg(run, initial, span)
        _record(leg, offsets, tables, lambda elapsed, covered=covered: report((covered + elapsed) / total))  # type: ignore[misc]
        covered, failure = covered + abs(span), failure or leg.failure()
    start, table = leg.start, tables[run.elements]
    if len(tables) > 1:
        start, table = _merged(run, start, tables, times)
    table[offsets == 0] = np.asarray(start.row)
    return Outcome(start, table, np.array(int(failure.status if failure else Status.OK))), failure  # type: ignore[arg-type]


def _record(leg: Leg, offsets: np.ndarray, tables: dict[Any, np.ndarray], report: Callable[[float], None]) -> None:
    """Run a leg to its end, and write each row into the table of the set that was in use at its time."""
    (queue, rank), done, stride, strides_left = queued(offsets * np.sign(leg.span), np), 0, _FIRST_STRIDE, 1.0
    while leg.status == RUNNING:
        run, first = leg.run, done
        rows: Any = np.zeros((len(queue), _row_length(leg)))
        while leg.status == RUNNING and leg.run is run:
            clock, before = time.perf_counter(), leg.elapsed
            orders = np.array([leg.span, done, min(leg.steps + stride, leg.retry_at)])
            with expecting(strides_left):
                progress, rows, told = _advance(run, leg.progress, queue, rows, orders)
            *facts, done = np.asarray(told).tolist()
            leg.note(progress, *facts)
            report(min(abs(leg.elapsed), abs(leg.span)))
            strides_left = abs((leg.span - leg.elapsed) / (leg.elapsed - before)) if leg.elapsed != before else 1.0
            stride = int(min(max(stride * _PAUSE / (time.perf_counter() - clock), _NUMPY_STRIDE), 8 * stride, 1e5))
        table = tables.setdefault(run.elements, np.full((len(offsets), rows.shape[1]), np.nan))
        new = (first <= rank) & (rank < done)
        table[new] = np.asarray(rows)[rank[new]]


def _row_length(leg: Leg) -> int:
    return Sample.length(leg.run.elements, leg.run.system.mu.size) if leg.own.adapts else len(leg.start.row)


@functools.partial(compiled_whole, bulk=Run.bulk)
def _advance(run: Run, packed: Packed, queue: Array, rows: Array, orders: Array) -> tuple[Packed, Array, Array]:
    """Step a leg until it pauses or ends. Return its progress, its rows, and its `news` with the count of rows done.

    `orders` holds the span, the number of rows that are done, and the step at which to pause.
    """
    progress, (span, done, pause) = unpacked(packed), orders
    pause = jnp.minimum(pause, progress.steps + _NUMPY_STRIDE) if is_for_numpy() else pause
    progress, recorder = march(run.method, run.problem(span), progress, Recorder(queue, done.astype(int), rows), pause)
    return Packed.of(progress), recorder.table, jnp.array([*news(progress), recorder.done])


@compiled
def _in_other_set(run: Run, packed: Packed) -> tuple[Packed, Array]:
    """The progress, carried over to the run's set, and whether that set is sound there."""
    before, mu = unpacked(packed), run.system.mu
    t = run.t0 + before.point.elapsed
    conic = before.point.x.to_state(mu, t)
    x = grouped(each_body(lambda mu, conic: run.elements.from_state(conic, mu, t), mu, conic), mu)
    history = {name: getattr(before.point, name) for name in ("elapsed", "elapsed_low", "guide")}
    point = Point.first(x, mu, run.system._masses, t)._replace(**history)
    fresh = {"control": run.method.first_control(point), "memory": run.method.first_memory(point)}
    progress = before._replace(point=point, status=jnp.array(RUNNING), strain=jnp.zeros(()), **fresh)
    return Packed.of(progress), is_sound(point, conic, mu, run.rounding_limit)


def _merged(run: Run, start: Start, tables: dict[Any, np.ndarray], times: np.ndarray) -> tuple[Start, np.ndarray]:
    """Join the tables of the run's own set and of the Cartesian set into one Cartesian table, with its start."""
    own = tables[run.elements]
    converted = np.asarray(cartesian_rows(run.elements, run.system.mu, own, times))
    table = np.where(np.isfinite(own).all(axis=1, keepdims=True), converted, tables[State])
    return start if len(start.row) == table.shape[1] else cartesian_start(run, start), table


@compiled
def cartesian_start(run: Run, start: Start) -> Start:
    mu = run.system.mu
    return Start(
        start.state, grouped(start.x.to_state(mu, run.t0), mu), cartesian_rows(run.elements, mu, start.row, run.t0)
    )


@functools.partial(compiled, static_argnums=0)
def cartesian_rows(elements: type[ElementSet], mu: Array, rows: Array, times: Array) -> Array:
    """Convert flattened samples to the Cartesian set. Their rates are still those of the interpolated solution."""

    def converted(row: Array, t: Array) -> Array:
        sample = Sample.from_row(row, Sample.like(elements, mu))
        conic, rates = jax.jvp(
            lambda vector, t: grouped(sample.x.with_vector(vector).to_state(mu, t), mu),
            (sample.x.as_vector(), t),
            (sample.rates, jnp.ones_like(t)),
        )
        return Sample(conic, jnp.zeros_like(conic.as_vector()), rates.as_vector(), sample.guide).flattened()

    return jnp.vectorize(converted, signature="(n),()->(m)")(rows, times)
