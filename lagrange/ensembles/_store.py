"""A sweep's results as a Zarr store, with one axis of members, and as the dataset that users get."""

import os
import secrets
import shutil
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray
import zarr

from .._dynamics.status import Status
from ._members import Members

VERSION = 1
PENDING = -1

_CAUSES = {
    Status.OK: "",
    Status.INVALID_INPUT: "the start is no point of its element set, or μ is not positive",
    Status.SINGULAR_ELEMENTS: "the element set is singular on the orbit",
    Status.INADMISSIBLE_GAUGE: "the gauge is inadmissible",
    Status.SINGULAR_MASS_MATRIX: "the mass matrix is singular",
    Status.NOT_FINITE: "the perturbation or the gauge is not finite",
    Status.COLLISION: "a collision",
    Status.STEP_LIMIT: "the step limit max_steps was reached",
    Status.STALLED: "the steps became too short to finish",
    PENDING: "not computed yet",
}


class Store:
    """A sweep's Zarr store. A chunk's status is written last, so that it counts as done only once it is whole."""

    def __init__(self, group: Any) -> None:
        self.group, self.arrays = group, dict(group.arrays())
        self.chunk: int = self.arrays["status"].chunks[0]

    @classmethod
    def create(
        cls,
        path: Path | None,
        members: Members,
        times: np.ndarray,
        chunk: int,
        like: dict[str, np.ndarray],
        units: dict[str, str],
        attributes: dict[str, Any],
    ) -> Self:
        """Make a store, in memory if `path` is None. `like` holds some members' results, for their shapes and types."""
        draft = path and path.with_name(f".{secrets.token_hex(6)}.part")
        varied = {"format_version": VERSION, "varied": list(members.values), "grid": members.is_grid}
        try:
            group = zarr.create_group(draft or {}, attributes=attributes | varied)

            def add(key: str, name: str, axes: list[str], **settings: Any) -> None:
                unit = {"units": units[name]} if units.get(name) else {}
                group.create_array(key, dimension_names=axes, attributes=unit, **settings)

            add("time", "time", ["time"], data=times)
            for k, (name, values) in enumerate(members.values.items()):
                add(f"varied_{k}", name, [f"varied_{k}" if members.is_grid else "member"], data=values)
            for name, some in like.items():
                shape, blank = some.shape[1:], PENDING if name == "status" else np.nan if some.dtype.kind == "f" else 0
                layout = {"shape": (members.size, *shape), "chunks": (chunk, *shape), "dtype": some.dtype}
                axes = ["member", *_axes(name, shape, len(times))]
                add(name, name, axes, fill_value=some.dtype.type(blank), compressors=None, **layout)
            return cls.open(draft.rename(path), "r+") if draft and path else cls(group)
        finally:
            if draft:
                shutil.rmtree(draft, ignore_errors=True)

    @classmethod
    def open(cls, path: Path, mode: Any) -> Self:
        try:
            group = zarr.open_group(path, mode=mode)
            version, _ = group.attrs["format_version"], group.attrs["varied"]
        except (OSError, ValueError, KeyError):
            raise ValueError(f"{path} is not the folder of a sweep") from None
        if version != VERSION:
            raise ValueError(f"{path} has format version {version}, and this release reads {VERSION}: upgrade it")
        return cls(group)

    def pending(self) -> np.ndarray:
        """Whether each chunk is still to be done."""
        return self.arrays["status"][:: self.chunk] == PENDING

    def write(self, start: int, results: dict[str, np.ndarray]) -> None:
        for name in sorted(results, key=lambda name: name == "status"):
            self.arrays[name][start : start + self.chunk] = results[name]

    def agrees(self, start: int, results: dict[str, np.ndarray]) -> bool:
        """Return whether most members' results match the stored ones. Chaotic ones may differ on another machine."""
        stored = {name: array[start : start + self.chunk] for name, array in self._results().items()}
        if {k: v.shape for k, v in stored.items()} != {k: v.shape for k, v in results.items()}:
            return False
        close = (np.isclose(stored[k], v, 1e-9, 0, equal_nan=True).reshape(len(v), -1) for k, v in results.items())
        return all(each.all(axis=1).mean() > 0.5 for each in close)

    def dataset(self, *, lazily: bool) -> Any:
        import dask.array

        attributes = dict(self.group.attrs)
        varied, is_grid = attributes.pop("varied"), attributes.pop("grid")
        coordinates = {
            name: (name if is_grid or key == "time" else "member", self.arrays[key][:], dict(self.arrays[key].attrs))
            for name, key in {"time": "time", **{name: f"varied_{k}" for k, name in enumerate(varied)}}.items()
        }
        axes, lengths = (varied, [len(coordinates[name][1]) for name in varied]) if is_grid else (["member"], [-1])
        data = {}
        for name, array in self._results().items():
            values = dask.array.from_zarr(array, name=f"{name}-{secrets.token_hex(8)}") if lazily else array[:]
            names = [*axes, *array.metadata.dimension_names[1:]]
            data[name] = names, values.reshape(*lengths, *array.shape[1:]), dict(array.attrs)
        dataset = xarray.Dataset(data, coordinates, attributes)
        dataset["cause"] = xarray.apply_ufunc(_causes, dataset.status, dask="parallelized", output_dtypes=[object])
        return dataset.assign_coords(axis=[*"xyz"]) if "axis" in dataset.dims else dataset

    def _results(self) -> dict[str, Any]:
        return {name: self.arrays[name] for name in sorted(self.arrays) if not is_reserved(name) or name == "status"}


def load_sweep(path: str | os.PathLike[str]) -> Any:
    """Open the folder of a stored sweep, finished or not, as an xarray `Dataset`.

    Values are read from the disk only when they are used.
    """
    return Store.open(Path(path), "r").dataset(lazily=True)


def is_reserved(name: str) -> bool:
    return name in ("time", "member", "axis", "status", "cause") or name.startswith("varied_")


def _axes(name: str, shape: tuple[int, ...], times: int) -> list[str]:
    axes = [f"{name}_{k}" for k in range(len(shape))]
    if name in ("position", "velocity") and shape[:1] + shape[-1:] == (times, 3) and len(shape) in (2, 3):
        return ["time", *["body"] * (len(shape) - 2), "axis"]
    return ["time", *axes[1:]] if shape[:1] == (times,) else axes


def _causes(status: np.ndarray) -> np.ndarray:
    return np.array([_CAUSES[code] for code in (*Status, PENDING)], object)[status]
