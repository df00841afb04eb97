"""CSV tables of states or of osculating elements, with the units in the header."""

import csv
import functools
import re
from typing import Any, NamedTuple

import numpy as np

from elements import solve_kepler
from lagrange_runtime import as_numbers, warn

from ...bodies import EARTH
from ...sky._ephemeris import MU, body_name
from ...sky._frames import frame_name
from ...sky._time import from_julian_dates, in_system, is_time_system, offline
from ..ephemeris import Ephemeris
from ..units import factor
from .dates import day_comes_first, parse_date
from .text import FormatError, Record, at_line, lines_of, number, require_uncut, split_days, states_of_elements

_ALIASES = {
    "epoch": "epoch|date|datetime|timestamp|utc|time",
    "jd": "jd|juliandate",
    "mjd": "mjd",
    "t": "t|elapsed",
    "object": "object|name|satellite",
    **{axis: f"(?:r|pos|position)?{axis}" for axis in "xyz"},
    **{f"v{axis}": f"(?:v|vel|velocity){axis}|{axis}dot" for axis in "xyz"},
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
_STATE, _SHAPE = ("x", "y", "z", "vx", "vy", "vz"), ("a", "e", "i", "raan", "argp")
_HEADING = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])]|/\s*(.*))?")
_SUFFIX = re.compile(r"(.+?)[_ ](k?m|au|deg|rad|s|d|utc|tai|tt|tdb|gps)(?:[_/](?:per_)?([sd]))?", re.IGNORECASE)
_MOST_TITLE_LINES = 200


class _Table(NamedTuple):
    header_line: int
    columns: dict[str, tuple[int, str]]
    """The place and the unit of each."""
    notes: dict[str, tuple[int, str]]
    decimal_comma: bool


Rows = list[tuple[int, list[str]]]


def parse(text: str, given: dict[str, Any]) -> list[Record]:
    lines = list(lines_of(text.replace("\t", "\0")))
    start, delimiter, columns = _header(lines)
    width = len(_cells(lines[start], delimiter))
    rows = [
        (line[0], cells) for line in lines[start + 1 :] if line[1][0] != "#" and any(cells := _cells(line, delimiter))
    ]
    for k, cells in rows:
        if any(cells[width:]) or len(cells) <= max(place for place, _ in columns.values()):
            raise FormatError(
                f"line {k}: it has {len(cells)} cells, but the header has {width}: it is cut off, "
                "or a number holds the separator"
            )
    if not rows:
        raise FormatError(f"line {lines[start][0]}: there are no rows under this header")
    require_uncut(text, [cells[-1].replace(",", ".") for _, cells in rows[-4:]], rows[-1][0])

    places = [place for name, (place, _) in columns.items() if name in (*_STATE, *_SHAPE)]
    commas = any(re.fullmatch(r"[^,]*,[^.,]*", cells[place]) for _, cells in rows for place in places)
    table = _Table(lines[start][0], columns, _notes(lines[:start], given), commas)
    objects: dict[str, Rows] = {}
    for row in rows:
        name = row[1][columns["object"][0]] if "object" in columns else table.notes.get("object", (0, "the object"))[1]
        objects.setdefault(name, []).append(row)
    return [
        Record((name,), functools.partial(_ephemeris, name, table, own, delimiter)) for name, own in objects.items()
    ]


def _cells(line: tuple[int, str], delimiter: str) -> list[str]:
    """Tabs were made NUL, so that trimming a line keeps its empty cells."""
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line[1].replace("\0", "\t")], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise FormatError(f"line {line[0]}: {error}") from None


def _column(heading: str) -> tuple[str | None, str]:
    for pattern in (_HEADING, _SUFFIX):
        if match := pattern.fullmatch(heading[:100].lstrip("# ")):
            plain = re.sub(r"[\s_-]", "", match[1].casefold())
            if name := next((name for name, spellings in _ALIASES.items() if re.fullmatch(spellings, plain)), None):
                return name, "/".join(filter(None, match.groups()[1:])).strip() or "utc" * (plain == "utc")
    return None, ""


def _header(lines: list[tuple[int, str]]) -> tuple[int, str, dict[str, tuple[int, str]]]:
    for start, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ",;\t|":
            found = [(name, (k, unit)) for k, (name, unit) in enumerate(map(_column, _cells(line, delimiter))) if name]
            if {*_STATE[:3]} <= (columns := dict(found)).keys() or {*_SHAPE} <= columns.keys():
                if len(columns) < len(found):
                    raise FormatError(f"line {line[0]}: two columns have the same meaning")
                if (
                    "epoch" in columns
                    and columns["epoch"][1]
                    and not is_time_system(columns["epoch"][1])
                    and "t" not in columns
                ):
                    columns["t"] = columns.pop("epoch")  # such as "time [s]"
                return start, delimiter, columns
    raise FormatError(
        "line 1: the format is not recognised. It can be SP3, JPL Horizons, CCSDS OPM, OEM or OMM, TLE, or a table "
        "with a header such as: epoch [UTC], x [km], y [km], z [km], vx [km/s], vy [km/s], vz [km/s]"
    )


def _notes(titles: list[tuple[int, str]], given: dict[str, Any]) -> dict[str, tuple[int, str]]:
    """Lines such as "# frame: GCRS" above the header, and the caller's keywords, which must agree with them."""
    notes = {}
    for k, line in titles:
        key, *value = re.split("[:=]", line.strip('"#,;\0 '), maxsplit=1)
        if value and (name := _column(key.strip())[0]):
            notes[name] = k, value[0].strip().removeprefix("'")
    for name, value in given.items():
        text = f"{float(as_numbers(value, 'mu', unit='m3/s2', shape=()))!r} m3/s2" if name == "mu" else str(value)
        if name in notes and notes[name][1].casefold() != text.casefold():
            raise FormatError(
                f"line {notes[name][0]}: the {name} is {notes[name][1]!r} here, but was given as {value!r}"
            )
        notes[name] = 0, text
    return notes


def _ephemeris(name: str, table: _Table, rows: Rows, delimiter: str) -> Ephemeris:
    columns = table.columns

    def numbers(column: str, unit: str) -> np.ndarray:
        with at_line(table.header_line):
            if column not in columns or (unit and not columns[column][1]):
                raise ValueError(f"the table needs a column {column} with its unit, as in '{column} [{unit}]'")
            scale = factor(columns[column][1].strip("-1") if not unit else columns[column][1], unit)
        return scale * np.array([_number(k, cells[columns[column][0]], column, table, delimiter) for k, cells in rows])

    def setting(key: str) -> str | None:
        values = {cells[columns[key][0]].casefold(): (k, cells[columns[key][0]]) for k, cells in rows if key in columns}
        values |= {table.notes[key][1].casefold(): table.notes[key]} if key in table.notes else {}
        if len(values) > 1:
            raise FormatError(f"line {max(values.values())[0]}: the {key} changes here: split the table")
        return next(iter(values.values()))[1] if values else None

    centre, frame = (
        spell(text) if (text := setting(key)) else None for key, spell in (("centre", body_name), ("frame", frame_name))
    )
    if "x" in columns:
        present = _STATE if columns.keys() & _STATE[3:] else _STATE[:3]
        states = np.column_stack([numbers(column, "m/s" if column[0] == "v" else "m") for column in present])
    else:
        a, e, *angles = (numbers(column, {"a": "m", "e": ""}.get(column, "rad")) for column in _SHAPE)
        anomaly = (
            numbers("true_anomaly", "rad")
            if "true_anomaly" in columns
            else _true(numbers("mean_anomaly", "rad"), abs(e))
        )
        mu = numbers("mu", "m3/s2") if "mu" in columns else _mu(table, centre)
        states = states_of_elements(
            a * (1 - e**2), e, angles[0], angles[1], angles[2], anomaly, mu, [k for k, _ in rows]
        )
    with offline():
        return Ephemeris.of(name, _epochs(table, rows, setting("time_scale"), numbers), states, centre, frame)


def _number(line: int, text: str, column: str, table: _Table, delimiter: str) -> float:
    """A table has one decimal mark. The other may group thousands, where that cannot be mistaken."""
    mark, other = (",", ".") if table.decimal_comma else (".", ",")
    with at_line(line):
        if re.fullmatch(rf"[-+]?\d{{1,3}}(?:[ '\u202f{other}]\d{{3}})+(?:\{mark}\d*)?", text) and (
            mark in text or other not in text
        ):
            text = re.sub(rf"[ '\u202f{other}]", "", text)
        if other in text or (delimiter == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text)):
            raise ValueError(
                f"{column} is {text[:40]!r}, whose decimal mark is ambiguous: use one mark, and no thousands"
            )
        return number(text.replace(",", "."), column)


def _true(mean_anomaly: np.ndarray, e: np.ndarray) -> np.ndarray:
    half = np.asarray(solve_kepler(mean_anomaly, e)) / 2
    return 2 * np.arctan2(np.sqrt(1 + e) * np.where(e < 1, np.tan(half), np.tanh(half)), np.sqrt(abs(1 - e)))


def _mu(table: _Table, centre: str | None) -> float:
    line, text = table.notes.get("mu", (table.header_line, ""))
    with at_line(line):
        if text:
            value, _, unit = text.partition(" ")
            return number(value, "mu") * factor(unit, "m3/s2")
        if centre not in MU:
            raise ValueError(
                "elements need μ: add a line '# centre: Earth' or '# mu: 398600.4418 km3/s2' above the header "
                "(in Python, you can also pass centre= or mu= to read)"
            )
    return float(EARTH.mu) if centre == "Earth" else MU[centre]


def _epochs(table: _Table, rows: Rows, scale: str | None, numbers: Any) -> Any:
    kind = next((name for name in ("epoch", "jd", "mjd", "t") if name in table.columns), None)
    if kind is None or (kind == "t" and "epoch" not in table.notes):
        raise FormatError(
            f"line {table.header_line}: the table needs a column of dates, jd or mjd; or one of t, "
            "below a line '# epoch: DATE'"
        )
    place, unit = table.columns[kind]
    cells = [table.notes["epoch"]] if kind == "t" else [(k, row[place]) for k, row in rows]
    readings, day_first = [], day_comes_first([text for _, text in cells])
    scales = {name.upper() for name in (scale, unit) if name and (name is scale or is_time_system(name))}
    for k, text in cells:
        with at_line(k):
            if is_time_system(last := text.rpartition(" ")[2]):
                text = text.removesuffix(last)
                scales.add(last.upper())
            reading: Any = split_days(text.replace(",", ".")) if kind in ("jd", "mjd") else parse_date(text, day_first)
            scales |= {"UTC"} if reading[2:] == (True,) else set()
            if len(scales) > 1:
                raise ValueError(f"the time scale is given both as {' and as '.join(sorted(scales))}")
        readings.append(reading[:2])
    if not scales:
        warn(
            "the table gives no time scale, so UTC is taken: head the column 'epoch [UTC]' "
            "(in Python, you can also pass time_scale= to read)",
            UserWarning,
        )
    (first, second), system = zip(*readings, strict=True), min(scales, default="UTC")
    with at_line(table.header_line):
        if kind in ("jd", "mjd"):
            return from_julian_dates(system, np.add(first, 2_400_000.5 * (kind == "mjd")), second)
        if kind == "t":
            return in_system(system, list(first) * len(rows), second[0] + numbers("t", "s"))
        return in_system(system, list(first), second)
