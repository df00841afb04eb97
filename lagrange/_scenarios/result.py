"""A trajectory as plain data: for xarray, pandas and astropy, and for files."""

import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import elements as sets
from elements import ElementSet, Label

from .._dynamics.reference import Reference
from .._files.disk import replacing
from .._files.formats.text import blaming
from .._files.sheets import components
from .._propagation.trajectory import Trajectory
from .._secular.trajectory import MeanTrajectory
from .._version import __version__

if TYPE_CHECKING:
    from .scenario import Scenario

VERSION = 1


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """What is stored of a run. Its `dataset` is an xarray `Dataset`, laid out as the NetCDF file is."""

    dataset: Any

    @classmethod
    def of(
        cls,
        path: Trajectory,
        *,
        scenario: "Scenario | None" = None,
        reference: Reference | None = None,
        si: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Make the record of a trajectory.

        Args:
            path: The trajectory.
            scenario: The scenario that described the run, whose text is stored with it.
            reference: The centre, the frame and the epoch. By default they are the system's, if it has them.
            si: Whether to mark the numbers as SI. By default they are, if there is a reference or the scenario is in
                SI.
            name: The name of the object.
        """
        import xarray

        reference, x = reference or path.system.reference, path.elements
        si = (scenario.si if scenario else reference is not None) if si is None else si
        batch = [f"orbit_{k}" if k else "orbit" for k in range(path.status.ndim)]
        bodies = ["body"] * path.system.mu.ndim

        def variable(dims: list[str], values: Any, unit: str, own: str = "") -> tuple[Any, ...]:
            extra = np.shape(values)[len(dims) :]
            tail = ["axis"] if extra == (3,) else [f"{own}_{k}" for k in range(len(extra))]
            return dims + tail, np.asarray(values), {"units": unit} if unit and (si or unit == "rad") else {}

        dims = [*batch, "time", *bodies]
        data = {
            "position": variable(dims, path.position, "m"),
            "velocity": variable(dims, path.velocity, "m/s"),
            "status": variable(batch, np.asarray(path.status, np.int32), ""),
            "mu": variable(bodies, path.system.mu, "m3/s2"),
        }
        for prefix, values in {
            "element": x,
            **({"mean": path.mean} if isinstance(path, MeanTrajectory) else {}),
        }.items():
            data |= {f"{prefix}_{f}": variable(dims, getattr(values, f), x._unit(f), f) for f in values._shapes()}
        attributes = {
            "format_version": VERSION,
            "lagrange_version": __version__,
            "name": name or (scenario.title if scenario else ""),
            "unit_system": "SI" if si else "unspecified",
            "elements": type(x).__name__,
            "gauge": path.gauge.name,
            "centre": reference.centre if reference else "",
            "frame": reference.frame if reference else "",
            "time_scale": reference.scale.upper() if reference else "",
            "epoch": reference.epoch.isot if reference else "",
            "scenario": scenario.text if scenario else "",
        }
        if reference:
            data["julian_date"] = ["part"], np.asarray(reference.julian_date)
        for k, (event, found) in enumerate(path.events.items()):
            attributes[own := f"event_{k}"] = event
            if len(found.times):  # NetCDF 3 has no empty axis
                data[f"{own}_time"], data[f"{own}_rising"] = variable([own], found.times, "s"), ([own], found.rising)
                data[f"{own}_position"] = variable([own, *bodies], found.states.position, "m")
                data[f"{own}_velocity"] = variable([own, *bodies], found.states.velocity, "m/s")
        return cls(xarray.Dataset(data, {"time": variable(["time"], path.times, "s"), "axis": [*"xyz"]}, attributes))

    @property
    def times(self) -> np.ndarray:
        """The output times."""
        return self.dataset.time.values

    @property
    def position(self) -> np.ndarray:
        """The position at each time."""
        return self.dataset.position.values

    @property
    def velocity(self) -> np.ndarray:
        """The true velocity at each time."""
        return self.dataset.velocity.values

    @property
    def reference(self) -> Reference | None:
        """The centre, the frame and the epoch, or None if the run had none."""
        own = self.dataset.attrs
        return (
            Reference(own["centre"], own["frame"], own["time_scale"].lower(), self.dataset.julian_date.values)
            if own["epoch"]
            else None
        )

    @property
    def elements(self) -> Any:
        """The elements that were integrated, labelled with their gauge."""
        return self.values()

    def values(self, elements: type[ElementSet] | None = None, *, mean: bool = False) -> Any:
        """Return the stored elements, or with `mean` the mean ones. If the set is your own, pass it as `elements`."""
        name, prefix = self.dataset.attrs["elements"], "mean_" if mean else "element_"
        kind = elements or (getattr(sets, name) if name in sets.__all__ else None)
        if not (isinstance(kind, type) and issubclass(kind, ElementSet) and kind.__name__ == name):
            raise ValueError(f"the elements are of the set {name}: pass that class to values()")
        if not (
            fields := {key.removeprefix(prefix): v.values for key, v in self.dataset.items() if key.startswith(prefix)}
        ):
            raise ValueError("the result has no mean elements")
        # The stored values may hold NaN.
        return kind._unchecked(**fields, label=Label(self.dataset.attrs["gauge"], mean))

    def to_xarray(self) -> Any:
        """Return the run as an xarray `Dataset`."""
        return self.dataset.copy(deep=True)

    def to_pandas(self) -> Any:
        """Return a pandas table with a row for each time, and for each orbit or body. The units are in its `attrs`."""
        import pandas

        columns = self._columns()
        frame = pandas.DataFrame({name: values for name, (values, _) in columns.items()})
        if self.reference:
            frame.insert(0, "epoch", self._epochs(frame["t"]).datetime64)
        frame.attrs = self.dataset.attrs | {"units": {name: unit for name, (_, unit) in columns.items()}}
        return frame

    def to_astropy(self) -> Any:
        """Return the table of `to_pandas` as an Astropy `QTable`, with units and with a column of dates."""
        from astropy.table import QTable

        columns = self._columns()
        table = QTable(
            {n: v for n, (v, _) in columns.items()},
            units={n: u for n, (_, u) in columns.items() if u},
            meta=self.dataset.attrs,
        )
        if self.reference:
            table.add_column(self._epochs(columns["t"][0]), name="epoch", index=0)
        return table

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .nc, .csv or .oem file, which appears only once it is complete.

        Only NetCDF (.nc) keeps everything.
        """
        from .._files import writers

        data = writers.writer(path := Path(path))(self)
        with replacing(path) as file:
            file.write(data)

    def _epochs(self, times: Any) -> Any:
        from ..sky._time import epochs_at

        assert self.reference
        return epochs_at(times, self.reference)

    def _columns(self) -> dict[str, tuple[np.ndarray, str]]:
        dims, shape = self.dataset.position.dims[:-1], self.position.shape[:-1]
        places = dict(zip(dims, np.indices(shape).reshape(len(shape), int(np.prod(shape))), strict=True))
        columns = {"t": (self.times[places.pop("time")], self.dataset.time.attrs.get("units", ""))}
        columns |= {name: (index + (name == "body"), "") for name, index in places.items()}
        for key, variable in self.dataset.items():
            if "time" in variable.dims:
                for name, values in components(key, variable.values, len(shape)).items():
                    name = name.replace("position_", "", key == "position").replace("velocity_", "v", key == "velocity")
                    columns[name] = values.ravel(), variable.attrs.get("units", "")
        return columns


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a NetCDF file that `save` wrote."""
    import xarray

    with blaming(path):
        Path(path).open("rb").close()
        try:
            dataset = xarray.load_dataset(path, engine="scipy", decode_times=False, decode_timedelta=False, mmap=False)
        except (TypeError, ValueError, IndexError, KeyError, OverflowError, MemoryError):
            raise ValueError("this is not a NetCDF result, or it is cut off or corrupt") from None
        if (version := dataset.attrs.get("format_version")) is None or "position" not in dataset:
            raise ValueError("this NetCDF file is not a result of lagrange: it has no format_version")
        if version != VERSION:
            raise ValueError(f"this release reads format version {VERSION}, not {version}: upgrade it")
    return Result(dataset)
