"""`read`: one object from an orbit file of any format."""

import os
from pathlib import Path
from typing import Any

from .disk import SIZE_LIMIT, read_text
from .ephemeris import Ephemeris
from .formats.text import HEAD, Record, blaming


def read(
    path: str | os.PathLike[str],
    *,
    object: str | int | None = None,
    centre: str | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    mu: Any = None,
) -> Ephemeris:
    """Read SP3, JPL Horizons, CCSDS OPM, OEM or OMM, TLE or CSV. The format is told by the content.

    Args:
        path: A file of up to 512 MiB.
        object: The name or the number of the one that is wanted, if the file has several.
        centre: For a CSV table that does not say. So are `frame`, `time_scale` and, for elements, `mu` in SI units.
    """
    given = {"centre": centre, "frame": frame, "time_scale": time_scale, "mu": mu}
    with blaming(path):
        records = _records(path, {name: value for name, value in given.items() if value is not None})
        chosen = [record for record in records if object is None or _plain(object) in map(_plain, record.names)]
        if len(chosen) != 1:
            fault = f"it has no object {object!r}" if not chosen else f"it holds {len(chosen)} objects"
            listed = [record.names[0] for record in chosen or records]
            if len(set(listed)) < len(listed):
                listed = [" = ".join(record.names[:2]) for record in chosen or records]
            raise ValueError(
                f"{fault}: choose one with object=, from {', '.join(listed[:200])}{', …' * (len(listed) > 200)}"
            )
        return chosen[0].build()


def objects(path: str | os.PathLike[str]) -> list[str]:
    """The names of the objects in an orbit file."""
    with blaming(path):
        return [record.names[0] for record in _records(path, {})]


def _records(path: str | os.PathLike[str], given: dict[str, Any]) -> list[Record]:
    from ..sky._time import offline
    from .formats import ccsds, horizons, sp3, table, tle

    text = read_text(Path(path), SIZE_LIMIT)
    if not text.strip():
        raise ValueError("the file is empty")
    for reader in (sp3, horizons, ccsds, tle):
        if reader.recognises(text[:HEAD]):
            if given:
                raise ValueError(f"{', '.join(given)} can be given for a CSV table alone: this file has its own")
            with offline():
                return reader.parse(text)
    if "end_of_head" in text[:HEAD].lower():
        raise ValueError("this is a gravity field, not an orbit: use io.read_gravity")
    return table.parse(text, given)


def _plain(name: Any) -> str:
    text = " ".join(str(name).casefold().split())
    return text.lstrip("0") if text.isdigit() else text
