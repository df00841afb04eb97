"""CSV tables of states or of osculating elements, with the units in the header."""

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
from .headings import DATE_FORMAT, SHAPE, STATE, cells_of, column_of, columns_of, find_header
from .text import FormatError, Record, at_line, lines_of, number, require_uncut, split_days, states_of_elements


class _Table(NamedTuple):
    header_line: int
    columns: dict[str, tuple[int, str]]
    """The index and the unit of each column, by its meaning."""
    notes: dict[str, tuple[int, str]]
    decimal_comma: bool


Rows = list[tuple[int, list[str]]]


def parse(text: str, given: dict[str, Any]) -> list[Record]:
    lines = list(lines_of(text.replace("\t", "\0")))
    start, delimiter, headings, body = find_header(lines)
    columns, width = columns_of(headings, lines[start][0]), len(headings)
    rows = [(line[0], cells) for line in lines[body:] if line[1][0] != "#" and any(cells := cells_of(line, delimiter))]
    for k, cells in rows:
        if any(cells[width:]) or len(cells) <= max(place for place, _ in columns.values()):
            raise FormatError(
                f"line {k}: it has {len(cells)} cells, but the header has {width}: it is cut off, "
                "or a number holds the separator"
            )
    if not rows:
        raise FormatError(f"line {lines[start][0]}: there are no rows under this header")
    if any(place == width - 1 and name != "object" for name, (place, _) in columns.items()):
        ending = text[-100:].replace(",", ".")
        beside = [cell.replace(",", ".") for cell in rows[-1][1][-3:-1]]
        require_uncut(ending, [cells[-1].replace(",", ".") for _, cells in rows[-4:]], rows[-1][0], beside)

    places = [place for name, (place, _) in columns.items() if name in (*STATE, *SHAPE)]
    commas = any(re.fullmatch(r"[^,]*,[^.,]*", cells[place]) for _, cells in rows for place in places)
    table = _Table(lines[start][0], columns, _notes(lines[:start], given), commas)
    objects: dict[str, Rows] = {}
    for row in rows:
        name = row[1][columns["object"][0]] if "object" in columns else table.notes.get("object", (0, "the object"))[1]
        objects.setdefault(name, []).append(row)
    return [
        Record((name,), functools.partial(_ephemeris, name, table, own, delimiter)) for name, own in objects.items()
    ]


def _notes(titles: list[tuple[int, str]], given: dict[str, Any]) -> dict[str, tuple[int, str]]:
    """Lines such as "# frame: GCRS" above the header, and the caller's keywords, which must agree with them."""
    notes = {}
    for k, line in titles:
        key, *value = re.split("[:=]", line.strip('"#,;\0 '), maxsplit=1)
        if value and (name := column_of(key.strip())[0]):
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
        present = STATE if columns.keys() & STATE[3:] else STATE[:3]
        states = np.column_stack([numbers(column, "m/s" if column[0] == "v" else "m") for column in present])
    else:
        a, e, *angles = (numbers(column, {"a": "m", "e": ""}.get(column, "rad")) for column in SHAPE)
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
    """Read a number with the table's decimal mark. The other mark may group thousands, where that is unambiguous."""
    mark, other = (",", ".") if table.decimal_comma else (".", ",")
    with at_line(line):
        if re.fullmatch(rf"[-+]?\d{{1,3}}(?:[ '\u202f{other}]\d{{3}})+(?:\{mark}\d*)?", text) and (
            mark in text or other not in text
        ):
            text = re.sub(rf"[ '\u202f{other}]", "", text)
        if other in text or (delimiter == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text)):
            raise ValueError(
                f"{column} is {text[:40]!r}, whose decimal mark is ambiguous: use one mark, and do not group digits"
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


def _joined(line: int, *cells: str) -> str:
    """A date and a time of day from their two columns, in either order."""
    date, clock = sorted(cells, key=lambda cell: ":" in cell)
    if ":" in date or ":" not in clock:
        raise FormatError(
            f"line {line}: with two columns for the time, one must be a date and one a time like 13:05:00"
        )
    return f"{date} {clock}"


def _epochs(table: _Table, rows: Rows, scale: str | None, numbers: Any) -> Any:
    kind = next((name for name in ("epoch", "jd", "mjd", "t") if name in table.columns), None)
    if kind is None or (kind == "t" and "epoch" not in table.notes):
        raise FormatError(
            f"line {table.header_line}: the table needs a column of dates, jd or mjd; or one of t, "
            "below a line '# epoch: DATE'"
        )
    place, unit = table.columns[kind]
    cells = [table.notes["epoch"]] if kind == "t" else [(k, row[place]) for k, row in rows]
    units = [unit]
    if kind == "epoch" and "clock" in table.columns:
        other, unit = table.columns["clock"]
        cells, units = [(k, _joined(k, row[place], row[other])) for k, row in rows], [*units, unit]
        if odd := [each for each in units if each and not (is_time_system(each) or DATE_FORMAT.fullmatch(each))]:
            raise FormatError(f"line {table.header_line}: {odd[0]!r:.40} is not a time scale such as UTC, TT or TDB")
    readings, day_first = [], day_comes_first([text for _, text in cells])
    scales = {name.upper() for name in (scale, *units) if name and (name is scale or is_time_system(name))}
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
