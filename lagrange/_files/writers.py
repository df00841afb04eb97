"""A result as the bytes of a NetCDF, CSV or OEM file."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .sheets import as_csv, heading

_OEM_FRAMES = {"GCRS": "GCRF", "ecliptic": "ECLIPJ2000"}


def writer(path: Path) -> Callable[[Any], bytes]:
    writers = {".nc": _netcdf, ".csv": _csv, ".oem": _oem}
    if path.suffix.lower() not in writers:
        raise ValueError(f"{path} must end in {', '.join(writers)}")
    return writers[path.suffix.lower()]


def _netcdf(result: Any) -> bytes:
    if not len(result.times):
        raise ValueError("the trajectory has no times to save")
    return bytes(result.dataset.to_netcdf(engine="scipy"))


def _csv(result: Any) -> bytes:
    """Write a CSV table, which `read` can read back if the result has an epoch."""
    own, columns = result.dataset.attrs, result._columns()
    keys = ("format_version", "name", "centre", "frame", "time_scale", "elements", "gauge")
    rows: list[Any] = [[f"# {key}: {_one_line(own[key])}"] for key in keys if own[key]]
    table = {heading(name, unit, si=True): values for name, (values, unit) in columns.items()}
    if result.reference:
        table = {"epoch": result._epochs(columns["t"][0]).isot} | table
    return as_csv([*rows, list(table), *zip(*table.values(), strict=True)]).encode()


def _oem(result: Any) -> bytes:
    if (reference := result.reference) is None or result.position.ndim > 2 or not len(result.times):
        raise ValueError(
            "an OEM holds the states of one object, with an epoch, a centre and a frame: save this result as .nc or "
            ".csv (in Python, you can also pass reference= for one object)"
        )
    times, first = np.unique(result.times, return_index=True)
    epochs, states = result._epochs(times).isot, np.hstack([result.position, result.velocity])[first] / 1e3
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = lagrange",
        "META_START",
        f"OBJECT_NAME = {_one_line(result.dataset.attrs['name']) or 'UNKNOWN'}",
        "OBJECT_ID = UNKNOWN",
        f"CENTER_NAME = {_one_line(reference.centre).upper()}",
        f"REF_FRAME = {_one_line(_OEM_FRAMES.get(reference.frame, reference.frame))}",
        f"TIME_SYSTEM = {reference.scale.upper()}",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "META_STOP",
        *(
            " ".join([epoch, *(f"{value:.15e}" for value in state)])
            for epoch, state in zip(epochs, states, strict=True)
        ),
    ]
    return "\n".join([*lines, ""]).encode("ascii", "replace")


def _one_line(value: Any) -> str:
    """Return text on one line and without semicolons, at which a spreadsheet in some locales would start a cell."""
    return " ".join(str(value).replace(";", " ").split())
