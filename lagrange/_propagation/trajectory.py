"""The result of a propagation, and its other descriptions."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Equinoctial, State, TurnedEquinoctial
from elements.internal import first_index
from gauges import Gauge, Osculating
from lagrange_runtime import Module, compiled, compiled_whole, is_traced

from .._dynamics.arguments import require_gauge, require_set
from .._dynamics.diagnosis import diagnose, explain
from .._dynamics.equations import AnySystem, conic_state, physical_state
from .._dynamics.format import html_table
from .._dynamics.nbody.group import members
from .._dynamics.status import Status
from .._integrate.recorder import Sample, along_rows
from .._integrate.run import Outcome, Run, Start
from .._integrate.winding import TURN, Orientation, continuous, nearest_turn

Set = TypeVar("Set", bound=ElementSet)


class Trajectory(Module):
    """The result of `propagate`: one motion at T output times. For a batch, all but `times` have further leading axes.

    Attributes:
        times: The output times, in the order in which they were asked for.
        position: The positions, which are the same in every set and gauge. Their shape is (T, 3), or (T, N − 1, 3) for
            an `NBody` of N masses.
        velocity: The true velocities, v = g + Φ, in the same shape.
        elements: The elements that were integrated, labelled with their gauge. Their angles are continuous.
        status: For each orbit, the integer value of a `Status`, which is zero if the run succeeded.
        events: The `Occurrences` of each event that was asked for, by its name.
    """

    times: Array
    position: Array
    velocity: Array
    elements: Any
    status: Array

    _run: Run = eqx.field(repr=False)
    _initial: ElementSet = eqx.field(repr=False)
    _start: Start = eqx.field(repr=False)
    _table: Array = eqx.field(repr=False)

    events: dict[str, Any] = eqx.field(default_factory=dict, kw_only=True)

    _is_averaged: ClassVar[bool] = False

    @property
    def system(self) -> AnySystem:
        """The system that was integrated."""
        return self._run.system

    @property
    def gauge(self) -> Gauge:
        """The gauge that was integrated in."""
        return self._run.gauge

    def state(self, index: Any = slice(None)) -> State:
        """The physical state at `times[index]`, from which another run can start."""
        states = self._start.state._replace(position=self.position, velocity=self.velocity, label=Osculating().label)
        return states[(slice(None),) * self.status.ndim + (index,)]

    def to(self, elements: type[Set], gauge: Gauge | None = None) -> Set:
        """The same motion in another set, and in another gauge if one is given, without integrating again."""
        require_set(elements)
        if gauge is not None:
            require_gauge(gauge)
        elif elements is type(self.elements):
            return self.elements
        x, conics = _convert(self._replace(events={}), gauge, elements)
        if not is_traced(x) and (index := self._first_lost(x.as_vector())) is not None:
            raise ValueError(self._conversion_failure(elements, gauge or self.gauge, conics[index], index))
        return x

    def gauge_drift(self) -> Array:
        """How far the computed elements break their own gauge condition: d f(C(t))/dt − g − Φ, of shape (T, 3).

        The derivative is that of the interpolated solution, so this measures the integration. It is zero at `t0`.
        """
        return _drift(self)

    def plot(self, axes: Any = None, **options: Any) -> Any:
        """Draw the elements against time, and return the Matplotlib figure. See `lagrange.plot.trajectory`."""
        from .. import plot

        return plot.trajectory(self, axes, **options)

    def _repr_html_(self) -> str:
        kind, count = type(self.elements), np.shape(self.times)[-1]
        caption = f"{type(self).__name__} at {count} times: {kind.__name__}, {self.gauge.label}"
        if self.status.ndim:
            return html_table(caption, [["orbits", "failed"], [self.status.size, np.count_nonzero(self.status)]])
        values = kind._split(np.asarray(self.elements.as_vector()))
        shown = sorted({*range(count)[:3], *range(count)[-3:]})
        rows: list[Any] = [[self.times[k], *(column[k] for column in values.values())] for k in shown]
        rows[3:3] = [["…"] * (1 + len(values))] * (count > len(shown))
        return html_table(caption, [["t", *values], *rows])

    def to_xarray(self, **context: Any) -> Any:
        """Return the run as an xarray `Dataset`. The keywords are those of `lagrange.io.Result.of`."""
        return self._result(context).to_xarray()

    def to_pandas(self, **context: Any) -> Any:
        """Return the run as a pandas `DataFrame`. The keywords are those of `lagrange.io.Result.of`."""
        return self._result(context).to_pandas()

    def to_astropy(self, **context: Any) -> Any:
        """Return the run as an Astropy table. The keywords are those of `lagrange.io.Result.of`."""
        return self._result(context).to_astropy()

    def save(self, path: Any, **context: Any) -> None:
        """Write the run as NetCDF (.nc), CSV (.csv) or a CCSDS ephemeris (.oem), according to the file's suffix.

        The file appears only once it is complete. The keywords are those of `lagrange.io.Result.of`.
        """
        self._result(context).save(path)

    def _result(self, context: dict[str, Any]) -> Any:
        from ..io import Result

        return Result.of(self, **context)

    def _first_lost(self, values: Array) -> tuple[int, ...] | None:
        """The index of the first time that the run reached but at which `values` are not finite, or None."""
        if (finite := np.isfinite(np.asarray(values))).all():
            return None
        reached = np.isfinite(np.asarray(self._table)).all(axis=-1)
        lost = reached & ~finite.all(axis=tuple(range(reached.ndim, finite.ndim)))
        return first_index(lost) if lost.any() else None

    def _conversion_failure(self, elements: type[ElementSet], gauge: Gauge, conic: State, index: Any) -> str:
        mapped = index[: self._run.t0.ndim]
        system, t = jax.tree.map(lambda leaf: leaf[mapped], self.system), self.times[(*mapped, index[-1])]
        if np.isfinite(conic.as_vector()).all():
            return f"at t = {t:.9g}, {explain(Status.SINGULAR_ELEMENTS, elements, gauge, conic, system)}"
        state = conic._replace(velocity=self.velocity[index])
        status = Status(int(diagnose(system, gauge, state, t, 0.0))) or Status.INADMISSIBLE_GAUGE
        return f"at t = {t:.9g}, {explain(status, elements, gauge, state, system)}"

    def _checked(self) -> Self:
        """Warn of terms outside their validity. Raise if the elements were found at a time, but Φ is not finite."""
        if is_traced(self.position):
            return self
        if not self.system._warn_of_concerns(self._start.state) and len(self.times):
            self.system._warn_of_concerns(self._start.state._replace(position=self.position, velocity=self.velocity))
        if not np.asarray(self.status).any() and (index := self._first_lost(self.velocity)) is not None:
            cause = explain(Status.NOT_FINITE, State, self.gauge, self._start.state[index[:-1]], self.system)
            raise ValueError(f"at t = {self.times[index[-1]]:.9g}, {cause}")
        return self

    def _unturned(self) -> Self:
        return self._replace(elements=unturned(self.elements))

    def _map_orbits(self, fn: Callable[["Trajectory"], Any], *, in_turn: bool = False) -> Any:
        """Apply a function of one orbit's trajectory along the axes that `jax.vmap` added, then along the batch."""

        def along(paths: Trajectory, **shared: Any) -> Any:
            def one(path: Trajectory) -> Any:
                return path._replace(**shared)._map_orbits(fn, in_turn=in_turn)

            return jax.lax.map(one, paths) if in_turn else jax.vmap(one)(paths)

        if self._run.t0.ndim:
            return along(self)
        if not self.status.ndim:
            return fn(self)
        whole = self._replace(_initial=self._initial._broadcast(self._initial.shape), times=None, _run=None)
        return along(whole, times=self.times, _run=self._run)


def unturned(x: Any) -> Any:
    """`TurnedEquinoctial` elements as ordinary ones, if their axes were never turned. Otherwise `x` itself."""
    if not isinstance(x, TurnedEquinoctial) or (np.asarray(x.sense) == -1).any():
        return x
    return Equinoctial._unchecked(**{name: value for name, value in vars(x).items() if name != "sense"})


def assemble(run: Run, initial: ElementSet, times: Any, outcome: Outcome) -> Trajectory:
    start, table = outcome.start, outcome.table
    x, conics, times, status = _read(start, table, times, outcome.status, run.t0, run.system.mu)
    position, velocity = _true_states(run.system, run.gauge, conics, start.state, times, run.t0)
    public = {"times": times, "position": position, "velocity": velocity, "elements": x.with_label(run.gauge.label)}
    return Trajectory._unchecked(
        **public, status=status, events={}, _run=run, _initial=initial, _start=start, _table=table
    )


@functools.partial(compiled_whole, is_heavy=False)
def _read(start: Start, table: Array, times: Array, status: Array, t0: Array, mu: Array) -> tuple[Any, ...]:
    def row(first: Any, flat: Array, t: Array) -> tuple[ElementSet, State]:
        sample = Sample.from_row(flat, first)
        vector = _exactly(t == t0, first.as_vector(), sample.x.as_vector() + TURN * sample.turns)
        return members(sample.x.with_vector(vector)), sample.x.to_state(mu, t)

    return *along_rows(row, status.ndim)(start.x, table, times), times, status


@functools.partial(compiled_whole, is_heavy=False)
def _true_states(system: AnySystem, gauge: Gauge, conics: State, first: State, times: Array, t0: Array) -> Any:
    def row(first: State, conic: State, t: Array) -> tuple[Array, Array]:
        state = physical_state(system, gauge, conic, t)
        return _exactly(t == t0, first.position, state.position), _exactly(t == t0, first.velocity, state.velocity)

    return along_rows(row, len(first.shape) - system.mu.ndim)(first, conics, times)


def _exactly(at_start: Array, given: Array, computed: Array) -> Array:
    """The `given` numbers at t0, and the `computed` ones elsewhere. The derivatives are always the computed ones'."""
    nothing = computed - jax.lax.stop_gradient(computed)
    return jnp.where(at_start, jax.lax.stop_gradient(given) + jnp.where(jnp.isnan(nothing), 0.0, nothing), computed)


@functools.partial(compiled, static_argnums=2)
def _convert(path: Trajectory, gauge: Gauge | None, elements: type[Set]) -> tuple[Set, State]:
    def one(path: Trajectory) -> tuple[Set, State]:
        """Convert one orbit. t0 is taken along as a first row, which fixes the whole turns of the angles."""
        system, start = path.system, path._start
        times = jnp.append(path._run.t0, path.times)
        samples = jax.vmap(lambda row: Sample.from_row(row, start.x))(jnp.vstack([start.row, path._table]))
        if gauge is None:
            conics = jax.vmap(lambda x, t: x.to_state(system.mu, t))(samples.x, times)
        else:
            r, v = _prepend(start.state.position, path.position), _prepend(start.state.velocity, path.velocity)
            conics = jax.vmap(functools.partial(conic_state, system, gauge))(State(r, v), times)

        def unwrapped(mu: Array, initial: ElementSet, conics: State, guide: Array) -> Set:
            x = elements.from_state(conics, mu, times)
            vectors = continuous(x, jax.vmap(Orientation.of, in_axes=(0, None))(conics, mu), guide, mu, times)
            turns = jnp.round((nearest_turn(x[0], initial).as_vector() - vectors[0]) / TURN)
            return x.with_vector(vectors + TURN * jnp.nan_to_num(turns))

        each = jax.vmap(unwrapped, (0, 0, 1, 1), 1) if system.mu.ndim else unwrapped
        x = each(system.mu, path._initial._broadcast(system.mu.shape), conics, samples.guide)
        return x[1:].with_label((gauge or path.gauge).label), conics[1:]

    return path._map_orbits(one)


def _prepend(row: Array, rows: Array) -> Array:
    return jnp.concatenate([row[None], rows])


@compiled
def _drift(path: Trajectory) -> Array:
    def row(path: Trajectory, flat: Array, t: Array, velocity: Array) -> Array:
        sample = Sample.from_row(flat, path._start.x)

        def position(vector: Array, t: Array) -> Array:
            return sample.x.with_vector(vector).to_state(path.system.mu, t).position

        moved = jax.jvp(position, (sample.x.as_vector(), t), (sample.rates, jnp.ones_like(t)))[1]
        return jnp.where(t == path._run.t0, 0.0, moved - velocity)

    return path._map_orbits(lambda one: jax.vmap(functools.partial(row, one))(one._table, one.times, one.velocity))
