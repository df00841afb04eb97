"""Two-line element sets. Their mean elements belong to SGP4 alone, so each set is read as SGP4's state at its epoch."""

import functools
import re
from typing import Any

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from ...sky._time import from_julian_dates
from ..ephemeris import Ephemeris
from .text import FormatError, Record, at_line, lines_of

_START = re.compile(r"^[ \t]*[12] [A-Z\d ]{4}\d[A-Z ] .{40}", re.IGNORECASE | re.MULTILINE)
_LAYOUTS = {
    "1": re.compile(
        r"1 [A-Z\d ]{5}[A-Z ] .{8} \d\d[\d ]{3}\.\d{8} [-+0 ]\.\d{8}( [-+0 ][\d ]{5}[-+0 ]\d){2} [\d ] [\d ]{4}\d"
    ),
    "2": re.compile(r"2 [A-Z\d ]{5}( [\d ]{3}\.\d{4}){2} [\d ]{7}( [\d ]{3}\.\d{4}){2} [\d ]\d\.\d{8}[\d ]{5}\d"),
}


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def parse(text: str) -> list[Record]:
    sets: dict[str, list[tuple[int, Any]]] = {}
    names: dict[str, str | None] = {}
    name, first, k = None, None, 0
    for k, line in lines_of(text):
        with at_line(k):
            if first is not None:
                if (second := _checked(line, "2"))[2:7] != first[2:7]:
                    raise ValueError(f"this line is of object {second[2:7]}, but the one above is of {first[2:7]}")
                number = first[2:7].strip()
                sets.setdefault(number, []).append((k, Satrec.twoline2rv(first, second)))
                names[number], name, first = name or names.get(number), None, None
            elif re.match(r"[12] [A-Za-z\d ]{0,4}\d|[12]$", line) or _LAYOUTS["1"].match("1" + line[1:]):
                first = _checked(line, "1")
            elif not line.startswith("#"):
                name = line.removeprefix("0 ")
    if first is not None or name is not None:
        raise FormatError(f"line {k}: the file is cut off: an element set needs two lines, after any name")
    return [
        Record((names[number] or number, number), functools.partial(sgp4_states, names[number] or number, own))
        for number, own in sets.items()
    ]


def sgp4_states(name: str, sets: list[tuple[int, Any]]) -> Ephemeris:
    """From the line and the `Satrec` of each set."""
    rows = []
    for line, satellite in sets:
        fault, position, velocity = satellite.sgp4_tsince(0.0)
        if fault or not np.isfinite([position, velocity]).all():
            raise FormatError(
                f"line {line}: SGP4 refuses these elements: {SGP4_ERRORS.get(fault, 'they are not finite')}"
            )
        rows.append([*position, *velocity])
    epochs = from_julian_dates("UTC", *np.transpose([(own.jdsatepoch, own.jdsatepochF) for _, own in sets]))
    return Ephemeris.of(name, epochs, 1e3 * np.array(rows), "Earth", "TEME")


def _checked(line: str, kind: str) -> str:
    line = line.upper()
    if not _LAYOUTS[kind].fullmatch(line[:69]) or not line.isascii() or line[69:70].strip():
        raise ValueError(
            f"expected line {kind} of an element set, in its 69 fixed columns, but it is cut off or shifted"
        )
    if (total := sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10) != int(line[68]):
        raise ValueError(f"the checksum is {line[68]}, but the digits give {total}: the line is corrupt")
    return line[:69]
