"""Lists of OMMs as JSON or CSV, as CelesTrak and Space-Track serve them. They have the standard's keys."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any

from .ccsds import records
from .ccsds_syntax import Segment, Value
from .text import FormatError, Record, lines_of, load_json, require_uncut

_JSON = re.compile(r'\s*[\[{].*"MEAN_MOTION"\s*:', re.IGNORECASE | re.DOTALL)
_CSV = re.compile(r'[,;\t] *"?MEAN_MOTION"? *([,;\t])', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
"""No number of an OMM that SGP4 uses reaches a thousand, so a comma in one is a decimal mark."""
_IMPLIED = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
"""These lists leave out the keys that are the same for every element set."""


def recognises(head: str) -> bool:
    return bool(_JSON.match(head) or (_CSV.search(head) and "BSTAR" in head.upper()))


def parse(text: str) -> list[Record]:
    segments = []
    for line, entry in _from_json(text) if _JSON.match(text) else _from_csv(text):
        given = {key.strip().upper(): str(value).strip() for key, value in entry.items() if value not in (None, "")}
        keys = _IMPLIED | {"OBJECT_NAME": given.get("NORAD_CAT_ID", "the object")} | given
        segments.append(Segment(line, {key: Value(line, value) for key, value in keys.items()}, [], [], [True]))
    return records(segments, text)


def _from_json(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object, with the line on which it starts."""
    entries = load_json(text)
    line, place = 1, 0
    for entry in entries if isinstance(entries, list) else [entries]:
        start = max(text.find("{", place), place)
        line, place = line + text.count("\n", place, start), start + 1
        if not isinstance(entry, dict):
            raise FormatError(f"line {line}: expected an object with an OMM's keys, not {json.dumps(entry):.40}")
        yield line, entry


def _from_csv(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    header: list[str] = []
    last: list[str] = []
    for k, line in lines_of(text):
        if match := _CSV.search(line):
            delimiter, header = match[1], next(csv.reader([line], delimiter=match[1]))
        elif header and any(cells := next(csv.reader([line], delimiter=delimiter))):
            if len(cells) != len(header):
                raise FormatError(f"line {k}: it has {len(cells)} cells, but the header has {len(header)}")
            last = [*last[-3:], cells[-1]]
            cells = [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]
            yield k, dict(zip(header, cells, strict=True))
    if last and header[-1].upper() not in ("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"):  # SGP4 uses neither
        require_uncut(text, last, k)
