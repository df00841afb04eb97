"""JPL Horizons: tables of vectors or of osculating elements, labelled, unlabelled or as CSV, bare or inside JSON."""

import re

import numpy as np

from ...constants import AU, DAY
from ...sky._ephemeris import body_name
from ...sky._time import UTC_BEGINS, from_julian_dates
from ..ephemeris import Ephemeris
from .text import FormatError, Record, at_line, lines_of, load_json, number, split_days, states_of_elements

_UNITS = {"AU-D": (AU, DAY), "KM-S": (1e3, 1.0), "KM-D": (1e3, DAY)}
_VECTORS, _ELEMENTS = ("X", "Y", "Z", "VX", "VY", "VZ"), ("QR", "EC", "IN", "OM", "W", "TA")
_LEAD = ("DELTA-T", "DELTA_T", "DEL_T", "TDB-UT")
"""The names of the column that holds TDB − UT."""

Lines = list[tuple[int, str]]


def recognises(head: str) -> bool:
    return any(mark in head.upper() for mark in ("$$SOE", "TARGET BODY NAME", "JPL HORIZONS API"))


def parse(text: str) -> list[Record]:
    lines = list(lines_of(_unwrapped(text) if text.lstrip().startswith("{") else text))
    starts, ends = (
        [n for n, (_, line) in enumerate(lines) if line.upper().startswith(mark)] for mark in ("$$SOE", "$$EOE")
    )
    if not starts or not ends or ends[0] <= starts[0] + 1:
        raise FormatError(
            f"line {lines[-1][0]}: the file is cut off or empty: the table must lie between $$SOE and $$EOE"
        )
    if len(starts) > 1:
        raise FormatError(f"line {lines[starts[1]][0]}: a second table starts: split files that were joined")
    head, body = lines[: starts[0]], [(k, line.upper()) for k, line in lines[starts[0] + 1 : ends[0]]]
    pairs = ((k, *line.partition(":")[::2]) for k, line in head)
    header = {" ".join(key.lower().split()): (k, value.split("{")[0].strip()) for k, key, value in pairs}

    def field(key: str) -> tuple[int, str]:
        if key not in header:
            raise FormatError(f"line {lines[starts[0]][0]}: the header above has no line {key.capitalize()!r}")
        return header[key]

    scale, columns = _columns(head, lines[starts[0]][0])
    numbers, dates, rows = _rows(body, columns)
    (line, kind), name = field("output type"), field("target body name")[1]
    with at_line(line):
        if "GEOMETRIC" not in kind.upper():
            raise ValueError(f"these are {kind}, which include light time: ask Horizons for geometric states")
    line, units = field("output units")
    if units[:4].upper() not in _UNITS:
        raise FormatError(f"line {line}: the units {units!r:.30} are not among {', '.join(_UNITS)}")
    length, time = _UNITS[units[:4].upper()]

    if set(_ELEMENTS) <= set(columns):
        line, strength = field("keplerian gm")
        with at_line(line):
            own = (AU, DAY) if "AU" in strength.upper() else (1e3, DAY if strength.upper().endswith("D^2") else 1.0)
            mu = number(strength.split(" ")[0], "GM") * own[0] ** 3 / own[1] ** 2
        q, e, *angles = (rows[:, columns.index(column)] for column in _ELEMENTS)
        states = states_of_elements(length * q * (1 + e), e, *np.radians(angles), mu, numbers)  # type: ignore[call-arg]
    elif set(_VECTORS[:3]) <= set(columns):
        present = _VECTORS if set(_VECTORS) <= set(columns) else _VECTORS[:3]
        states = (
            rows[:, [columns.index(column) for column in present]]
            * np.repeat([length, length / time], 3)[: len(present)]
        )
    else:
        raise FormatError(f"line {body[0][0]}: the table has neither positions nor elements: ask Horizons for vectors")

    centre = body_name(re.sub(r"\(.*", "", field("center body name")[1]))
    if (site := header.get("center-site name", (0, "BODY CENTER"))[1]).upper() not in ("BODY CENTER", "GEOCENTRIC"):
        centre = f"{site} on {centre}"
    plane = header.get("coordinate systm", header.get("reference plane", (0, "")))[1]
    whole, fraction, lead = np.transpose(dates)
    if scale == "UT" and (whole + fraction).min() < UTC_BEGINS and np.isfinite(lead).all():
        scale, fraction = "TDB", fraction + lead / DAY
    epochs = from_julian_dates(scale, whole, fraction)
    ephemeris = Ephemeris.of(name, epochs, states, centre, _frame(field("reference frame")[1], plane))
    return [Record((name, re.sub(r" *\(.*", "", name), *re.findall(r"[^\s()]+", name)), lambda: ephemeris)]


def _unwrapped(text: str) -> str:
    """The table inside a reply of Horizons' web interface."""
    reply = load_json(text)
    if reply.get("error") or not isinstance(result := reply.get("result"), str) or not result.strip():
        raise FormatError(f"line 1: this reply of Horizons holds no table: {reply.get('error', 'no result')!r:.200}")
    return result.replace("\r", "")


def _frame(frame: str, plane: str) -> str:
    both = f"{frame} {plane}".upper()
    if not re.search("ICRF|J2000", frame.upper()) or re.search("BODY|OF[ -]DATE|B1950|FK4", both):
        return f"{frame} {plane}".strip()
    return "ecliptic" if "ECLIPTIC" in both else "ICRF"


def _columns(head: Lines, start: int) -> tuple[str, list[str]]:
    """The time scale and the names of the values, from the lines above the table."""
    for n, (_, line) in reversed(list(enumerate(head))):
        if match := re.match(r"JD(TDB|TT|UT|CT)\b", line.upper()):
            names = re.split(r"[,;\t]", line.upper())[1:] + [
                w for _, rest in head[n + 1 :] for w in rest.upper().split()
            ]
            names = [name.strip() for name in names if re.match(r"\s*[A-Z]", name) and "CALENDAR" not in name]
            return "TDB" if match[1] == "CT" else match[1], names
    raise FormatError(f"line {start}: this is not a table of vectors or of elements: it has no column JDTDB")


def _rows(body: Lines, columns: list[str]) -> tuple[list[int], list[tuple[float, float, float]], np.ndarray]:
    """Each record's line; its Julian date in two parts, with TDB − UT in seconds or NaN; and its values."""
    leads = {k: match[1] for k, line in body if (match := re.search(r"DEL_T *= *([^\s\]S]+)", line))}
    records: list[tuple[int, str, list[tuple[int, str]]]] = []
    for k, line in body:
        if re.search(r"A\.D\.|B\.C\.", line):
            cells = line.replace(",", ".").split(";") if ";" in line else re.split(r"[,\t]", line)
            date = re.split(r"[\s=]", cells[0].strip())[0]
            records.append((k, date, [(k, cell.strip()) for cell in cells[2:] if cell.strip()]))
        elif records:
            values, words = records[-1][2], line.replace("=", " = ").split()
            if "=" in line and words[::3] != columns[len(values) : len(values) + len(words[::3])]:
                raise FormatError(f"line {k}: expected {', '.join(columns[len(values) :][:3]) or 'a date'} here")
            values += [(k, word) for word in (words[2::3] if "=" in line else words)]
        else:
            raise FormatError(f"line {k}: the table must start with a date")
    dates, rows = [], []
    for k, date, values in records:
        with at_line(k):
            if len(values) != len(columns):
                raise ValueError(f"this record has {len(values)} values, but the table has {len(columns)} columns")
            lead = next((text for (_, text), name in zip(values, columns, strict=True) if name in _LEAD), leads.get(k))
            dates.append((*split_days(date), number(lead, "TDB − UT") if lead else np.nan))
        rows.append([_value(line, text, column) for (line, text), column in zip(values, columns, strict=True)])
    return [k for k, _, _ in records], dates, np.array(rows)


def _value(line: int, text: str, column: str) -> float:
    with at_line(line):
        return number(text, column) if column in _VECTORS + _ELEMENTS else 0.0
