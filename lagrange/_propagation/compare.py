"""One orbit in several gauges, side by side."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from elements import ElementSet, Kepler
from gauges import Gauge
from lagrange_runtime import is_transforming

from .._dynamics.arguments import require_gauges
from .._dynamics.equations import AnySystem
from .._dynamics.format import html_table, readable, table
from .._integrate.winding import TURN
from .progress import share
from .propagate import propagate
from .trajectory import Trajectory


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Runs of one physical orbit, each integrated in its own gauge. The first run is the reference for the others.

    Every mapping is keyed by the name of the gauge. The differences are NumPy arrays with a value for each time.

    Attributes:
        trajectories: The `Trajectory` of each run.
        position_difference: The distance from the reference run. It is due only to the error of the integration.
        velocity_difference: The length of the difference of the true velocities, which is also only error.
        element_difference: For each field, this gauge's value minus the reference's. This is the effect of the gauge.
        drift: The length of `Trajectory.gauge_drift`, which measures how well a run keeps its own gauge condition.
    """

    trajectories: dict[str, Trajectory]
    position_difference: dict[str, np.ndarray]
    velocity_difference: dict[str, np.ndarray]
    element_difference: dict[str, dict[str, np.ndarray]]
    drift: dict[str, np.ndarray]

    @property
    def reference(self) -> str:
        """The name of the first gauge, with which the others are compared."""
        return next(iter(self.trajectories))

    @property
    def times(self) -> np.ndarray:
        """The output times, which all the runs share."""
        return np.asarray(self.trajectories[self.reference].times)

    @property
    def elements(self) -> type[ElementSet]:
        """The element set that was integrated."""
        return type(self.trajectories[self.reference].elements)

    def summary(self) -> dict[str, dict[str, Any]]:
        """For each gauge, the largest of each difference and of the drift, as plain numbers."""
        return {
            name: {
                "position": _largest(self.position_difference[name]),
                "velocity": _largest(self.velocity_difference[name]),
                "elements": {field: _largest(values) for field, values in self.element_difference[name].items()},
                "drift": _largest(self.drift[name]),
            }
            for name in self.trajectories
        }

    def table(self, *, si: bool = False) -> str:
        """The summary as text. With `si`, the numbers are taken to be SI, and are shown in readable units."""
        heading, rows = self._table(si)
        return f"{heading}\n\n{table(rows)}"

    def _table(self, si: bool) -> tuple[str, list[list[str]]]:
        columns = self.summary().values()
        rows = [["", *self.trajectories]]
        for label, key, unit in (("true position", "position", "m"), ("true velocity", "velocity", "m/s")):
            rows.append([label, *(readable(column[key], unit, si) for column in columns)])
        for field in self.elements.field_names():
            unit = self.elements._unit(field)
            rows.append([field, *(readable(column["elements"][field], unit, si) for column in columns)])
        for row in rows[1:]:
            row[1] = "reference"
        rows.append(["gauge drift", *(readable(column["drift"], "m/s", si) for column in columns)])
        span = f"{len(self.times)} times over {readable(np.ptp(self.times), 's', si)}"
        return f"Largest differences between gauges: {self.elements.__name__} elements, {span}", rows

    def plot(self, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
        """Draw the differences against time, and return the Matplotlib figure. See `lagrange.plot.comparison`."""
        from .. import plot

        return plot.comparison(self, axes, si=si, title=title)

    def __repr__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return html_table(*self._table(self.trajectories[self.reference].system.reference is not None))


def compare(
    system: AnySystem,
    initial: ElementSet,
    times: Any,
    *,
    gauges: Sequence[Gauge],
    elements: type[ElementSet] | None = Kepler,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Comparison:
    """Integrate one physical orbit in each of the gauges, and set the results side by side.

    The other keywords are those of `propagate`: `initial_gauge`, `t0`, `rtol`, `solver` and `max_steps`.
    """
    if is_transforming():
        raise ValueError("compare makes a report, and cannot run under jit, vmap or grad: transform propagate instead")
    require_gauges(gauges)
    if not np.size(times):
        raise ValueError("times is empty, so there is nothing to compare")

    paths: dict[str, Trajectory] = {}
    for k, gauge in enumerate(gauges):
        report = share(progress, k, len(gauges)) if progress else None
        name = f"{gauge.name} ({k + 1})" if gauge.name in paths else gauge.name
        paths[name] = propagate(system, initial, times, elements=elements, gauge=gauge, progress=report, **options)

    first = next(iter(paths.values()))
    return Comparison(
        paths,
        {name: _distance(path.position, first.position) for name, path in paths.items()},
        {name: _distance(path.velocity, first.velocity) for name, path in paths.items()},
        {name: _element_difference(path, first) for name, path in paths.items()},
        {name: np.linalg.norm(path.gauge_drift(), axis=-1) for name, path in paths.items()},
    )


def _distance(a: Any, b: Any) -> np.ndarray:
    return np.linalg.norm(np.asarray(a) - np.asarray(b), axis=-1)


def _element_difference(path: Trajectory, reference: Trajectory) -> dict[str, np.ndarray]:
    """For each field, the path's values minus the reference's.

    Angles that start on either side of ±π are brought to the same turn.
    """
    kind = type(reference.elements)
    difference = np.asarray(path.to(kind).as_vector()) - np.asarray(reference.elements.as_vector())
    first = difference.take([np.argmin(abs(np.asarray(path.times) - np.asarray(path._run.t0)))], axis=path.status.ndim)
    return kind._split(difference - TURN * np.round(first / TURN) * kind._mask(*kind.angles))


def _largest(values: np.ndarray) -> float:
    return float(abs(values).max())
