"""The header of a CSV table: where it is, and what each of its columns means."""

import csv
import re

from lagrange_runtime import warn

from ...sky._time import is_time_system
from ..units import parse_unit
from .text import NUMBER, FormatError

_ALIASES = {
    "epoch": "epoch|date|datetime|timestamp|utc|time",
    "jd": "jd|juliandate",
    "mjd": "mjd",
    "t": "t|elapsed",
    "object": "object|name|satellite",
    **{axis: f"(?:r|pos|position)?{axis}" for axis in "xyz"},
    **{f"v{axis}": f"(?:v|vel|velocity){axis}|{axis}(?:dot|vel|velocity)" for axis in "xyz"},
    "a": "a|sma|semimajoraxis",
    "e": "e|ecc|eccentricity",
    "i": "i|inc|incl|inclination",
    "raan": "raan|node|ascendingnode",
    "argp": "argp|aop|w|argumentofperi(?:centre|center|gee|apsis)",
    "mean_anomaly": "m|ma|meananomaly",
    "true_anomaly": "nu|ta|trueanomaly",
    "centre": "cent(?:re|er)",
    "frame": "frame",
    "time_scale": "(?:time)?scale|timesystem",
    "mu": "mu|gm",
}
STATE, SHAPE = ("x", "y", "z", "vx", "vy", "vz"), ("a", "e", "i", "raan", "argp")
_HEADING = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])]|/\s*(.*))?")
_SUFFIX = re.compile(r"(.+?)[_ ](k?m|au|deg|rad|s|d|utc|tai|tt|tdb|gps)(?:[_/](?:per_)?(s|sec|d|day))?", re.IGNORECASE)
_MOST_TITLE_LINES = 200

DATE_FORMAT = re.compile(r"iso.*|.*(?:yy|hh|dd).*", re.IGNORECASE)

Line = tuple[int, str]


def cells_of(line: Line, delimiter: str) -> list[str]:
    """Split a line into cells. The caller has replaced tabs by NUL, so that trimming a line keeps its empty cells."""
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line[1].replace("\0", "\t")], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise FormatError(f"line {line[0]}: {error}") from None


def column_of(heading: str) -> tuple[str | None, str]:
    """What a heading means, if that is known, and its unit."""
    for pattern in (_HEADING, _SUFFIX):
        if match := pattern.fullmatch(heading[:100].lstrip("# ")):
            plain = re.sub(r"[\s_-]", "", match[1].casefold())
            if name := next((name for name, spellings in _ALIASES.items() if re.fullmatch(spellings, plain)), None):
                return name, "/".join(filter(None, match.groups()[1:])).strip() or "utc" * (plain == "utc")
    return None, ""


def find_header(lines: list[Line]) -> tuple[int, str, list[str], int]:
    """The header's index among the lines, the delimiter, the headings with their units, and the index of the body."""
    for start, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ",;\t|":
            names = [column_of(heading)[0] for heading in cells_of(line, delimiter)]
            if {*STATE[:3]} <= {*names} or {*SHAPE} <= {*names}:
                headings = cells_of(line, delimiter)
                with_units = (
                    _with_units(headings, lines[start + 1], delimiter) if lines[start + 1 : start + 2] else None
                )
                return start, delimiter, with_units or headings, start + 1 + bool(with_units)
    raise FormatError(
        "line 1: the format is not recognised. It can be SP3, JPL Horizons, CCSDS OPM, OEM or OMM, TLE, or a table "
        "with a header such as: epoch [UTC], x [km], y [km], z [km], vx [km/s], vy [km/s], vz [km/s]"
    )


def _with_units(headings: list[str], line: Line, delimiter: str) -> list[str] | None:
    """The headings joined with the line below them, if that is a row of units."""
    units = [cell.strip("#[]() ") for cell in cells_of(line, delimiter)] + [""] * len(headings)
    columns = [column_of(heading) for heading in headings]
    length = next(unit for (name, _), unit in zip(columns, units, strict=False) if name in ("x", "a"))
    if not length or any(re.match(NUMBER, unit) for unit in units if unit != "1") or parse_unit(length) is None:
        return None
    for heading, (_, own), unit in zip(headings, columns, units, strict=False):
        if own and unit.strip("-") and own.casefold() != unit.casefold() and not DATE_FORMAT.fullmatch(unit):
            raise FormatError(f"line {line[0]}: the unit is {unit!r:.40} here, but the heading is {heading!r:.40}")
    return [
        f"{heading} [{unit}]" if unit and not own else heading
        for heading, (_, own), unit in zip(headings, columns, units, strict=False)
    ]


def columns_of(headings: list[str], line: int) -> dict[str, tuple[int, str]]:
    """The index and the unit of each column with a known meaning. A second column for the epoch is named "clock"."""
    columns: dict[str, tuple[int, str]] = {}
    for place, (name, unit) in enumerate(map(column_of, headings)):
        if name == "epoch" and name in columns:
            name = "clock"
        if name in columns:
            raise FormatError(f"line {line}: two columns have the same meaning")
        if name:
            columns[name] = place, unit
    unit = columns.get("epoch", (0, ""))[1]
    if unit and not (is_time_system(unit) or DATE_FORMAT.fullmatch(unit) or columns.keys() & {"t", "clock"}):
        columns["t"] = columns.pop("epoch")  # such as "time [s]"
    speeds = [heading for heading in headings if _is_speed(heading)]
    if speeds and "x" in columns and not columns.keys() & STATE[3:]:
        warn(
            f"the columns {', '.join(map(repr, speeds)):.200} have a unit of speed but no known name, so the "
            "velocities are derived from the positions: to use those columns, name them vx, vy and vz",
            UserWarning,
        )
    return columns


def _is_speed(heading: str) -> bool:
    """Return whether a heading ends in a unit of speed, in brackets or as a suffix."""
    bracketed = re.fullmatch(r".*[\[(](.+)[\])]", heading[:100])
    suffix = _SUFFIX.fullmatch(heading[:100])
    text = bracketed[1] if bracketed else "/".join(filter(None, suffix.groups()[1:])) if suffix else ""
    return (unit := parse_unit(text)) is not None and unit.is_equivalent("m/s")
