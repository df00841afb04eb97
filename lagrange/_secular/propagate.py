"""`propagate_mean`: the averaged motion, with the short-period terms put back at each output time."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from elements.internal import MeanLongitudeSet
from gauges import Gauge, Osculating
from lagrange_runtime import compiled, is_transforming

from .._dynamics.arguments import require_label
from .._dynamics.diagnosis import explain
from .._dynamics.equations import physical_state
from .._dynamics.status import Status
from .._dynamics.system import System
from .._integrate.recorder import Sample
from .._integrate.run import Outcome, Run, Start, in_gauge
from .._integrate.winding import TURN
from .._propagation.execute import PropagationError, checked_run, execute
from .._propagation.trajectory import Trajectory, assemble, unturned
from . import validity
from .averaging import FEWEST_NODES
from .conversion import flattened, unflattened
from .expansion import Expansion
from .flow import AveragedRun, SlowPicard, Unwound
from .mean_elements import transform
from .resolution import LADDER, SMOOTH, USABLE

Set = TypeVar("Set", bound=ElementSet)

_PROBE = 0.02
"""The e and the tan(i/2) below which a forced term may hide the rate at which the vector turns."""
_SOLVER = SlowPicard(nodes=48)


class MeanTrajectory(Trajectory):
    """A `Trajectory` from averaging. All that it shares with one includes the short-period terms.

    Attributes:
        mean: The mean elements, in the set of `elements`.
    """

    mean: Any
    _mean_path: Trajectory

    _is_averaged = True

    def to(self, elements: type[Set], gauge: Gauge | None = None) -> Set:
        return Trajectory(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Trajectory)}).to(elements, gauge)

    def mean_to(self, elements: type[Set]) -> Set:
        """The mean elements in another set, with continuous angles."""
        return self._mean_path.to(elements).with_label(Label(self.gauge.name, mean=True))

    def gauge_drift(self) -> Array:
        raise ValueError(
            "an averaged run integrates no instantaneous elements, so it has no gauge drift: use propagate"
        )


def propagate_mean(
    system: System,
    initial: ElementSet,
    times: Any,
    *,
    order: int = 2,
    elements: type[ElementSet] | None = None,
    gauge: Gauge = Osculating(),
    initial_gauge: Gauge = Osculating(),
    t0: Any = 0,
    rtol: Any = 1e-9,
    solver: Any = None,
    max_steps: Any = 10**5,
    nodes: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> MeanTrajectory:
    """Integrate the averaged equations of a bound orbit, in steps of many revolutions.

    The arguments are those of `propagate` and `secular_rates`. `initial` is instantaneous, unless it is labelled as
    mean elements in `gauge`. `elements` is the set of the results. The error along the track is that of the theory:
    the small parameter to the power `order` + 1, for each radian of the orbit.
    """
    run, times = checked_run(system, initial, times, elements, gauge, initial_gauge, t0, rtol, solver, max_steps)
    validity.require_one_body(system, "propagate_mean")
    validity.require_order(order)
    if not (is_mean := initial.label is not None and initial.label.mean):
        require_label(initial, initial_gauge.label, "initial", "initial_gauge")
    else:
        require_label(initial, Label(gauge.name, mean=True), "initial", "gauge")
    initial, expansion = initial.with_label(None), Expansion(run.system, gauge)
    convert = functools.partial(transform, expansion, order=int(order), nodes=nodes)
    start, needed = _start(run, initial, is_mean, convert)
    start = _undifferentiated(start) if is_transforming() else start

    def finish(times: Any, outcome: Outcome) -> MeanTrajectory:
        return _trajectory(run, initial, elements, times, outcome, convert)

    settings = vars(run) | {"initial_gauge": None, "elements": Unwound, "order": int(order)}
    settings["method"] = _SOLVER if solver is None else run.method
    while True:
        try:
            return execute(AveragedRun(**settings, nodes=nodes or needed), start, times, progress, finish)
        except PropagationError as error:
            finer = [size for size in LADDER if size > needed]
            if error.status not in (Status.STALLED, Status.SINGULAR_ELEMENTS, Status.COLLISION):
                raise
            if nodes or not finer[1:]:
                raise _breakdown(error) from None
            needed = finer[0]


@jax.custom_jvp
def _undifferentiated(start: Unwound) -> Unwound:
    """Under a derivative the averaged run's steps are all rejected, so it is refused rather than left to stall."""
    return start


@_undifferentiated.defjvp
def _refuse(*_: Any) -> Any:
    raise ValueError("propagate_mean cannot be differentiated: differentiate propagate or secular_rates")


def _breakdown(error: PropagationError) -> PropagationError:
    message = (
        f"the averaged run stopped at t = {error.time:.9g}: the orbit becomes unbound or radial, or the perturbation "
        "is no longer small, smooth and finite along it. Go on from there with propagate"
    )
    return PropagationError(message, error.time, error.status, error.partial)


def _start(run: Run, initial: ElementSet, is_mean: bool, convert: Any) -> tuple[Unwound, int]:
    """The mean elements at t0, and the nodes that their rates need."""
    system, eager = run.system, not is_transforming()
    conics = initial.to_state(system.mu, run.t0)
    (rows,) = flattened(conics)
    if not is_mean:
        rows, statuses = _conics_in_gauge(system, run.gauge, run.initial_gauge, rows, run.t0)
        if eager and (status := Status(int(np.max(statuses)))):
            raise ValueError(f"the run cannot start: {explain(status, State, run.gauge, rows, system)}")
    periods = validity.bound_periods(unflattened(rows, conics.shape), system.mu) if eager else None
    z = MeanLongitudeSet.from_state(rows, system.mu)
    (terms, _), quality, nodes = convert(z, run.t0, inverse=not is_mean)
    if periods is not None:
        validity.require_finite(unflattened(terms, conics.shape), system, run.gauge, conics, run.t0)
        validity.warn_of_limits(system, periods, quality.strength, convert.keywords["order"])
        if quality.roughness.max() > USABLE:
            raise ValueError("propagate_mean needs a perturbation that is smooth along the orbit: use propagate")
        nodes = FEWEST_NODES if quality.coarse_roughness.max() < 10 * SMOOTH else nodes

    z, probes = _probes(z, 0 * terms if is_mean else terms)
    (_, rates), _, _ = convert(probes, run.t0, inverse=False)
    return unflattened(_unwound(z, probes, rates), conics.shape), nodes


@compiled
def _conics_in_gauge(system: Any, gauge: Gauge, initial_gauge: Gauge | None, rows: State, t0: Array) -> Any:
    return jax.vmap(lambda given: in_gauge(system, gauge, initial_gauge, given, t0, t0)[1:])(rows)


@compiled
def _probes(z: MeanLongitudeSet, terms: Array) -> tuple[MeanLongitudeSet, MeanLongitudeSet]:
    """The mean elements; and twice as many, in which a small e or i is replaced by two opposite ones."""
    z = z.with_vector(z.as_vector() - terms)
    twice, probe = jax.tree.map(lambda leaf: jnp.tile(leaf, 2), z), np.repeat([_PROBE, -_PROBE], len(terms))
    f, h = (jnp.where(jnp.hypot(x, y) < _PROBE, probe, x) for x, y in ((twice.f, twice.g), (twice.h, twice.k)))
    return z, jax.lax.stop_gradient(twice._replace(f=f, h=h))


@compiled
def _unwound(z: MeanLongitudeSet, probes: MeanLongitudeSet, rates: Array) -> Unwound:
    def turning(x: Array, y: Array, column: int) -> Array:
        return ((x * rates[:, column + 1] - y * rates[:, column]) / (x**2 + y**2)).reshape(2, -1).mean(axis=0)

    rates = jnp.nan_to_num(jax.lax.stop_gradient(rates))
    apse, node = turning(probes.f, probes.g, 1), turning(probes.h, probes.k, 3)
    pace = abs(rates.at[:, 0].divide(probes.a)[:, :5]).reshape(2, -1, 5).max(axis=(0, 2)) + abs(apse) + abs(node)
    return Unwound(*z.as_vector().T, z.sense, z.sense * node, apse - node, 3 / (pace + 1e-100))


def _trajectory(
    run: Run, initial: ElementSet, elements: type[ElementSet] | None, times: Any, outcome: Outcome, convert: Any
) -> MeanTrajectory:
    """t0 is taken along as a first row."""
    shape = outcome.status.shape
    z, all_times, turns, guides = _mean_rows(outcome, times, run.t0)
    (terms, _), _, _ = convert(z, all_times, inverse=False)

    def path(terms: Array) -> Trajectory:
        start, table = _table(run.system, run.gauge, z, terms, turns, guides, run.t0)
        reached = Outcome(unflattened(start, shape), unflattened(table, shape), outcome.status)
        whole = assemble(run, initial, times, reached)
        if elements is not None:
            return whole._replace(elements=whole.to(elements))
        return whole if is_transforming() else whole._replace(elements=unturned(whole.elements))

    if not is_transforming():
        lost = np.isfinite(np.asarray(z.a)) & ~np.isfinite(terms).all(axis=-1)
        if lost.any():
            raise ValueError(
                f"at t = {all_times[lost.argmax()]:.9g} the short-period terms are not finite, or unbind the orbit: "
                "the perturbation is too strong to average there. Use propagate"
            )
    mean = path(0 * terms)
    label = Label(run.gauge.name, mean=True)
    return MeanTrajectory(**vars(path(terms)._checked()), mean=mean.elements.with_label(label), _mean_path=mean)


@compiled
def _mean_rows(outcome: Outcome, times: Array, t0: Array) -> tuple[MeanLongitudeSet, Array, Array, Array]:
    """The mean elements and their times in one row; the turns and the guides with an axis for the orbits."""
    count, times = math.prod(outcome.status.shape), jnp.append(t0, times)

    def row(like: Unwound, flat: Array, t: Array) -> tuple[MeanLongitudeSet, Array, Array]:
        sample = Sample.from_row(flat, like)
        x = sample.x.wound(t - t0)
        node, apse = sample.guide[0] + x.node_rate * (t - t0), sample.guide[1] + x.apse_rate * (t - t0)
        anomaly = x.mean_longitude + TURN * sample.turns[5] - apse - x.sense * node
        return x.plain(), sample.turns, jnp.array([node, apse, anomaly])

    def orbit(start: Start, table: Array) -> tuple[MeanLongitudeSet, Array, Array]:
        z, turns, guides = jax.vmap(row, (None, 0, 0))(start.x, jnp.vstack([start.row, table]), times)
        return z, turns, guides.at[:, 2].add(-TURN * jnp.round(guides[0, 2] / TURN))

    rows = jax.tree.map(lambda leaf: leaf.reshape(count, *leaf.shape[outcome.status.ndim :]), outcome)
    z, turns, guides = jax.vmap(orbit)(rows.start, rows.table)
    return z._reshape(-1), jnp.tile(times, count), turns, guides


@compiled
def _table(
    system: Any, gauge: Gauge, z: MeanLongitudeSet, terms: Array, turns: Array, guides: Array, t0: Array
) -> tuple[Start, Array]:
    """As if `TurnedEquinoctial` elements had been integrated."""
    x = jax.vmap(MeanLongitudeSet.equinoctial)(z.with_vector(z.as_vector() + terms))._reshape(*turns.shape[:2])
    rows = jax.vmap(jax.vmap(Sample.flattened))(Sample(x, turns, jnp.zeros_like(turns), guides))
    first = x[:, 0]
    states = jax.vmap(lambda x: physical_state(system, gauge, x.to_state(system.mu), t0))(first)
    return Start(states, first.with_vector(first.as_vector() + TURN * turns[:, 0]), rows[:, 0]), rows[:, 1:]
