"""SP3, versions a to d. Fields are found by their content, since real files stray from the standard's columns."""

import datetime
import functools
import re
from typing import Any

import numpy as np

from lagrange_runtime import warn

from ...sky._frames import frame_name
from ...sky._time import in_system
from ..ephemeris import Ephemeris
from .text import FormatError, Record, at_line, lines_of, number

_START = re.compile(r"^[ \t]*#[a-d ][pv ]\d{4} +\d", re.IGNORECASE | re.MULTILINE)
_VALUE = r"\s*([-+]?\d{0,8}\.\d+)"
_ROW = re.compile(rf"[PV]\s{{0,2}}([A-Z]?)\s?(\d\d?)(?=[\s-]){_VALUE * 3}(?![^\s-])", re.ASCII)
_SCALES = {"P": 1e3, "V": 0.1}
_MISSING = 999_999


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def parse(text: str) -> list[Record]:
    lines = [(k, line.upper()) for k, line in lines_of(text)]
    lines = lines[next(n for n, (_, line) in enumerate(lines) if _START.match(line)) :]
    (first, title), system = lines[0], _time_system(lines)
    with at_line(first):
        if not (fields := re.match(r"#..\d{4}(?: +\d+){4} +[\d.]+ +(\d+)", title)):
            raise ValueError("the first line of an SP3 file gives the start and the number of epochs")
    frame = _frame(title, fields.end())

    minutes: list[datetime.datetime] = []
    seconds: list[float] = []
    tables: dict[str, dict[str, Any]] = {}
    counts, ended = [], False
    for k, line in lines:
        with at_line(k):
            if ended:
                raise ValueError("there is more after EOF: split files that were joined")
            if line[0] == "*":
                minute, second = _epoch(line, minutes[-1] if minutes else None)
                if minutes and (minute - minutes[-1]).total_seconds() + second <= seconds[-1]:
                    raise ValueError("this epoch does not come after the one before it")
                minutes.append(minute)
                seconds.append(second)
                counts.append(0)
            elif line[0] in "PV" and minutes:
                name, values = _row(line)
                if len(minutes) - 1 in (rows := tables.setdefault(name, {"P": {}, "V": {}})[line[0]]):
                    raise ValueError(f"{name} appears twice in this epoch")
                rows[len(minutes) - 1] = values
                if len(minutes) - 1 not in tables[name]["P"]:
                    raise ValueError(f"this velocity of {name} has no position above it")
                counts[-1] += 1
            elif not (ended := line == "EOF") and not line.startswith(("EP", "EV", "/*", "%", *"#+" * (not minutes))):
                raise ValueError(f"{line[:30]!r} is not an SP3 record")

    missing = int(fields[1]) - len(minutes)  # some writers count one too many
    if not tables or missing > ended or (not ended and counts[-1] < min(counts[:-1], default=1)):
        raise FormatError(
            f"line {lines[-1][0]}: the file is cut off or has lost lines: it has {len(minutes)} of {fields[1]} epochs"
        )
    if not ended and counts[-1] < max(counts[:-1], default=np.inf):
        warn("the SP3 file has all its epochs but no line EOF: its last epoch may be cut off", UserWarning)
    with at_line(first):
        epochs = in_system(system, minutes, seconds)
    return [
        Record(_names(name), functools.partial(_ephemeris, name, rows, epochs, frame)) for name, rows in tables.items()
    ]


def _frame(title: str, start: int) -> str:
    """Return the frame. From `start` on, the first line has the data used, the frame, the orbit type and the agency."""
    words = title[start:].split()
    in_its_columns = len(words) != 4 and start == 39
    return frame_name(title[45:52] if in_its_columns else "".join(words[1:2])) or "unnamed"


def _time_system(lines: list[tuple[int, str]]) -> str:
    """Return the file's time system. Versions a and b of SP3 do not name one, and always use GPS time."""
    words = next((line.split() for _, line in lines[:1000] if line.startswith("%C")), [])
    return words[3] if len(words) > 3 and words[3] != "CCC" else "GPS"


def _epoch(line: str, previous: datetime.datetime | None) -> tuple[datetime.datetime, float]:
    """The minute and the seconds. Some writers round up to minute 60 or hour 24, or give a month's eve as its day 0.

    With hour 24 the date may have been advanced already, so it is the first such midnight after the `previous` epoch.
    """
    if len(words := line[1:].split()) != 6 or not all(word.isdigit() for word in words[:5]):
        raise ValueError("an epoch needs a year, a month, a day, an hour, a minute and seconds")
    (year, month, day, hour, minute), second = map(int, words[:5]), number(words[5], "the second")
    if hour > 24 or minute > 60 or not 0 <= second < 61:
        raise ValueError("there is no such time of day")
    one_day = datetime.timedelta(days=1)
    midnight = datetime.datetime(year, month, day) if day else datetime.datetime(year, month, 1) - one_day
    instant = midnight + datetime.timedelta(hours=hour, minutes=minute)
    return instant - one_day * (hour == 24 and previous is not None and instant - one_day > previous), second


def _row(line: str) -> tuple[str, list[float] | None]:
    """A satellite's name, and its vector in SI units, unless that is marked as missing."""
    if not (match := _ROW.match(line)) or len({len(value.partition(".")[2]) for value in match.groups()[2:]}) > 1:
        raise ValueError(
            f"{line[:50]!r} is cut off or corrupt: it needs a satellite and three numbers of equal precision"
        )
    values = [float(value) for value in match.groups()[2:]]
    known = any(values) and max(map(abs, values)) < _MISSING
    return f"{match[1] or 'G'}{int(match[2]):02d}", [_SCALES[line[0]] * value for value in values] if known else None


def _names(name: str) -> tuple[str, ...]:
    return (name, name[1:]) if name[0] == "G" else (name,)


def _ephemeris(name: str, rows: dict[str, Any], epochs: Any, frame: str) -> Ephemeris:
    """Epochs with no position are left out. Missing velocities are derived."""
    if not (kept := [k for k, position in rows["P"].items() if position]):
        raise ValueError(f"every position of {name} is marked as missing")
    states = [rows["P"][k] + (rows["V"].get(k) or [np.nan] * 3) for k in kept]
    return Ephemeris.of(name, epochs[kept], states, "Earth", frame)
