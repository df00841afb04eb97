"""Formatting of numbers with their units, and of tables in text and in HTML."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..constants import AU, DAY, YEAR

_ARCSECOND = math.pi / 648_000
_DIGITS: Any = {"float": "{:.9g}".format}
_LADDERS = {
    "m": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0, "km": 1e3, "au": AU},
    "m/s": {"pm/s": 1e-12, "nm/s": 1e-9, "µm/s": 1e-6, "mm/s": 1e-3, "m/s": 1.0, "km/s": 1e3},
    "s": {"s": 1.0, "h": 3600.0, "d": DAY, "yr": YEAR},
    "rad": {"µas": 1e-6 * _ARCSECOND, "mas": 1e-3 * _ARCSECOND, "arcsec": _ARCSECOND, "deg": math.pi / 180},
    "rad/s": {"mas/yr": 1e-3 * _ARCSECOND / YEAR, "arcsec/yr": _ARCSECOND / YEAR, "deg/d": math.pi / 180 / DAY},
}

RATE_UNITS = {
    "mas/yr": (1e-3 * _ARCSECOND, YEAR),
    "arcsec/yr": (_ARCSECOND, YEAR),
    "arcsec/century": (_ARCSECOND, 100 * YEAR),
    "deg/yr": (math.pi / 180, YEAR),
    "deg/day": (math.pi / 180, DAY),
    "arcmin/orbit": (60 * _ARCSECOND, None),
}
"""For each unit of secular rates, its angle in radians and its time in seconds. A time of None means one orbit."""


def readable_unit(size: float, unit: str, si: bool) -> tuple[str, float]:
    """The name and the SI value of the largest unit that does not exceed `size`, or else of the smallest unit.

    If the problem is not in SI units, only angles have a known unit, and anything else gets no name.
    """
    if not (si or unit == "rad"):
        return "", 1.0
    ladder = list(_LADDERS.get(unit, {unit: 1.0}).items())
    return next((step for step in reversed(ladder) if step[1] <= abs(size)), ladder[0])


def readable(value: float, unit: str, si: bool, digits: int = 3) -> str:
    """The value as text, to this many significant digits, in the unit that `readable_unit` chooses."""
    if value == 0:
        return "0"
    name, scale = readable_unit(value, unit, si)
    return f"{float(f'{value / scale:.{digits}g}'):.{max(digits, 6)}g} {name}".rstrip()


def table(rows: Sequence[Sequence[str]], *, labelled: bool = True) -> str:
    """Lay out rows as text, with a rule under the first. Cells are right-aligned, except a first column of labels."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join(
            cell.ljust(width) if labelled and k == 0 else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([lines[0], "-" * (sum(widths) + 3 * len(widths) - 3), *lines[1:]])


def html_table(caption: str, rows: Sequence[Sequence[Any]]) -> str:
    """An HTML table for a notebook. The first row is the header, and every cell is escaped as plain text."""

    def line(tag: str, row: Sequence[Any]) -> str:
        cells = (
            cell if isinstance(cell, str) else np.array2string(np.asarray(cell), formatter=_DIGITS, threshold=12)
            for cell in row
        )
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    return f"<p>{html.escape(caption)}</p><table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"
