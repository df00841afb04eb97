"""`read`: one object from an orbit file of any format."""

import dataclasses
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
    """Read the states of one object from an orbit file, in SI units.

    The file may be SP3, a table of JPL Horizons, a CCSDS OPM, OEM or OMM, two-line elements, or CSV. Its format is
    recognised from its content. A file that is ambiguous or corrupt raises `FormatError`. One that can be read but is
    doubtful, such as one whose velocities disagree with its positions, gives a warning.

    Args:
        path: The file, which may be compressed by gzip, bzip2 or xz. Its text may be up to 512 MiB long.
        object: The name or the number of the object that you want, if the file holds several.
        centre: The central body, for a CSV table that does not name it.
        frame: The frame, for a file that names none, or names one by a word that is not known here.
        time_scale: The time scale, such as "UTC" or "TDB", for a CSV table that does not name it.
        mu: The gravitational parameter in m³/s², for a CSV table of elements that does not give it.
    """
    from ..sky._frames import FRAMES, frame_name
    from ..sky._time import offline

    given = {"centre": centre, "frame": frame, "time_scale": time_scale, "mu": mu}
    with blaming(path), offline():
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
        ephemeris = chosen[0].build()
        if frame is None or frame_name(str(frame)) == ephemeris.frame:
            return ephemeris
        if ephemeris.frame in FRAMES:
            raise ValueError(f"the file is in the frame {ephemeris.frame}, not {frame!r}: convert it with to_frame")
        own, frame = ephemeris.covariance, frame_name(str(frame))
        if own is not None:
            own = dataclasses.replace(own, frames=tuple(frame if f == ephemeris.frame else f for f in own.frames))
        return dataclasses.replace(ephemeris, frame=frame, covariance=own)


def objects(path: str | os.PathLike[str]) -> list[str]:
    """The names of the objects in an orbit file."""
    with blaming(path):
        return [record.names[0] for record in _records(path, {})]


def _records(path: str | os.PathLike[str], given: dict[str, Any]) -> list[Record]:
    from ..sky._time import offline
    from .formats import ccsds, horizons, omm_lists, sp3, table, tle

    text = read_text(Path(path), SIZE_LIMIT)
    if not text.strip():
        raise ValueError("the file is empty")
    for reader in (sp3, horizons, omm_lists, ccsds, tle):
        if reader.recognises(text[:HEAD]):
            if own := [name for name in given if name != "frame"]:
                raise ValueError(f"{', '.join(own)} can be given for a CSV table alone: this file has its own")
            with offline():
                return reader.parse(text)
    if "end_of_head" in text[:HEAD].lower():
        raise ValueError("this is a gravity field, not an orbit: use io.read_gravity")
    return table.parse(text, given)


def _plain(name: Any) -> str:
    text = " ".join(str(name).casefold().split())
    return text.lstrip("0") if text.isdigit() else text
