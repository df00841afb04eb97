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
_OTHER_THEORIES = {"4": "SGP4-XP", "6": "special-perturbations"}

Lines = list[tuple[int, str]]


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def parse(text: str) -> list[Record]:
    """List the objects. Each is checked only when chosen, so that one corrupt entry does not spoil a catalogue."""
    groups: list[tuple[str | None, Lines]] = []
    name, k = None, 0
    for k, line in lines_of(text):
        waiting = bool(groups) and name is None and [own[0] for _, own in groups[-1][1]] == ["1"]
        if re.match(r"[12] [A-Za-z\d ]{0,4}\d|[12]$", line) or any(
            layout.match(kind + line[1:]) for kind, layout in _LAYOUTS.items()
        ):
            if len(line) < 8:
                raise FormatError(f"line {k}: it is cut off: a line of an element set has 69 columns")
            if not waiting or line[0] == "1":
                groups.append((name, []))
            groups[-1][1].append((k, line))
            name = None
        elif not line.startswith("#"):
            name = line.removeprefix("0 ")
    if name is not None:
        raise FormatError(f"line {k}: the file is cut off: an element set needs two lines, after any name")

    sets: dict[str, list[Lines]] = {}
    names: dict[str, str] = {}
    for name, lines in groups:
        sound = [line for _, line in lines if _checksum(line) == line[68:69]] or [line for _, line in lines]
        for number, line in {_number(line): line for line in sound}.items():
            sets.setdefault(number, []).append(lines)
            names[number] = name or names.get(number, line[2:7].strip())
    return [Record((names[n], n), functools.partial(_ephemeris, names[n], own)) for n, own in sets.items()]


def _ephemeris(name: str, groups: list[Lines]) -> Ephemeris:
    sets = []
    for lines in groups:
        with at_line(lines[0][0]):
            require_sgp4((first := _checked(lines[0][1], "1"))[62])
        with at_line(lines[-1][0]):
            if len(lines) < 2:
                raise ValueError("the file is cut off or corrupt: the second line of this element set is missing")
            if _number(second := _checked(lines[1][1], "2")) != _number(first):
                raise ValueError(f"this line is for object {second[2:7]}, but the one above is for {first[2:7]}")
            sets.append((lines[1][0], Satrec.twoline2rv(first, second[:2] + first[2:7] + second[7:])))
    dates = np.transpose([(own.jdsatepoch, own.jdsatepochF) for _, own in sets])
    return sgp4_states(name, sets, from_julian_dates("UTC", *dates))


def require_sgp4(ephemeris_type: str) -> None:
    """Refuse the elements of another theory, which SGP4 would turn into a wrong state."""
    if theory := _OTHER_THEORIES.get(ephemeris_type.removesuffix(".0")):
        raise ValueError(
            f"the ephemeris type is {ephemeris_type}, so these are {theory} elements, which SGP4 cannot use: "
            "fetch a set of type 0"
        )


def sgp4_states(name: str, sets: list[tuple[int, Any]], epochs: Any) -> Ephemeris:
    """The states at their `epochs`, from the line and the `Satrec` of each set."""
    rows = []
    for line, satellite in sets:
        fault, position, velocity = satellite.sgp4_tsince(0.0)
        if fault or not np.isfinite([position, velocity]).all():
            raise FormatError(
                f"line {line}: SGP4 refuses these elements: {SGP4_ERRORS.get(fault, 'they are not finite')}"
            )
        rows.append([*position, *velocity])
    states = 1e3 * np.array(rows)
    return Ephemeris(name, epochs, states[:, :3], states[:, 3:], "Earth", "TEME")


def _number(line: str) -> str:
    """The catalogue number, whether it is padded with zeros or with spaces."""
    return line[2:7].upper().replace(" ", "0")


def _checksum(line: str) -> str:
    return str((sum(digit * line.count(str(digit), 0, 68) for digit in range(10)) + line.count("-", 0, 68)) % 10)


def _checked(line: str, kind: str) -> str:
    line = line.upper()
    if not _LAYOUTS[kind].fullmatch(line[:69]) or not line.isascii() or line[69:70].strip():
        raise ValueError(
            f"expected line {kind} of an element set, in its 69 fixed columns, but it is cut off or shifted"
        )
    if (total := _checksum(line)) != line[68]:
        raise ValueError(f"the checksum is {line[68]}, but the digits give {total}: the line is corrupt")
    return line[:69]
