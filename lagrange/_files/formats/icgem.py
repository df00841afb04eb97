"""Gravity fields in the ICGEM format, versions 1 and 2."""

import datetime
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..disk import SIZE_LIMIT, read_text
from ..gravity import GravityModel, Variation
from .text import FormatError, at_line, blaming, lines_of, number, require_uncut

_HIGHEST_DEGREE = 6000
_COMPLETE_ORDERS = 2160
"""The largest models stop at this order, below their degree."""
_SIGMAS = {"no": 0, "calibrated": 2, "formal": 2, "calibrated_and_formal": 4}
_J2000 = datetime.datetime(2000, 1, 1, 12)


def read_gravity(path: str | os.PathLike[str]) -> GravityModel:
    """Read an ICGEM file of up to 512 MiB, with its time-variable terms."""
    with blaming(path):
        return parse(read_text(Path(path), SIZE_LIMIT))


def parse(text: str) -> GravityModel:
    lines = lines_of(text)
    last, header = _header(lines)

    def value(key: str) -> float:
        if key not in header:
            raise FormatError(f"line {last}: the header above has no {key}")
        with at_line(header[key][0]):
            if (found := number(header[key][1], key)) < 0 or (not found and key != "max_degree"):
                raise ValueError(f"{key} must be positive")
        return found

    mu, radius, degree = value("earth_gravity_constant"), value("radius"), int(value("max_degree"))
    if degree > _HIGHEST_DEGREE:
        raise FormatError(f"line {header['max_degree'][0]}: the degree is above the limit of {_HIGHEST_DEGREE}")
    setting = {key: header.get(key, (0, ""))[1].lower() for key in ("errors", "norm", "tide_system", "format")}
    coefficients, seen = np.zeros((2, degree + 1, degree + 1)), np.zeros((degree + 1, degree + 1), bool)
    zeros: dict[tuple[int, int], float] = {}
    tails: list[str] = []
    variations = []
    for last, line in lines:
        with at_line(last):
            kind, l, m, pair, rest = _row(words := line.split(), degree, setting["norm"].startswith("unnorm"))
            if kind == "gfc" and seen[l, m]:
                raise ValueError(f"the coefficients of degree {l} and order {m} stand twice")
            if kind == "gfc":
                coefficients[:, l, m] = pair
            else:
                dates = _dates(kind, rest, _SIGMAS.get(setting["errors"]), "2" in setting["format"], zeros.get((l, m)))
                zeros[l, m] = dates[0]
                variations.append(Variation(kind, l, m, pair[0], pair[1], *dates))
            seen[l, m] |= kind in ("gfc", "gfct")
            tails = [*tails[-3:], words[4]]

    lost = np.argwhere(np.tril(~seen)[:, :_COMPLETE_ORDERS])
    if len(lost := lost[lost[:, 0] > 1]) or not tails:
        l, m = lost[0] if len(lost) else (0, 0)
        raise FormatError(
            f"line {last}: the file is cut off or has lost lines: max_degree is {degree}, but C({l}, {m}) is missing"
        )
    require_uncut(text, tails, last)
    name = header.get("modelname", (0, "unnamed"))[1]
    return GravityModel(name, mu, radius, setting["tide_system"] or "unknown", coefficients, tuple(variations))


def _header(lines: Iterator[tuple[int, str]]) -> tuple[int, dict[str, tuple[int, str]]]:
    header: dict[str, tuple[int, str]] = {}
    k = 1
    for k, line in lines:
        key, value, *_ = *line.split(), ""
        if (key := key.lower()).startswith("end_of_head"):
            return k, header
        header = {} if key.startswith("begin_of_head") else header
        header["earth_gravity_constant" if key.endswith("gravity_constant") else key] = k, value
    raise FormatError(f"line {k}: there is no end_of_head: this is no ICGEM gravity field, or it is cut off")


def _row(words: list[str], degree: int, unnormalised: bool) -> tuple[str, int, int, list[float], list[str]]:
    kind = "trnd" if words[0].lower() == "dot" else words[0].lower()
    if kind not in ("gfc", "gfct", "trnd", "acos", "asin") or len(words) < 5 or not (words[1] + words[2]).isdigit():
        raise ValueError(
            f"{' '.join(words)[:50]!r} is cut off or corrupt: a row has a key, a degree, an order, C and S"
        )
    l, m = int(words[1]), int(words[2])
    if not m <= l <= degree:
        raise ValueError(f"degree {l} and order {m} do not fit a field of max_degree {degree}")
    scale = math.sqrt(math.perm(l + m, 2 * m) / ((2 * l + 1) * (2 - (m == 0)))) if unnormalised else 1.0
    return kind, l, m, [scale * number(words[3], "C"), scale * number(words[4], "S")], words[5:]


def _dates(kind: str, rest: list[str], sigmas: int | None, spans: bool, zero: float | None) -> tuple[float, ...]:
    """The zero of time, the period, and the span. In version 1 the zero is that of the row gfct above."""
    periodic = kind in ("acos", "asin")
    needed = periodic + (2 if spans else kind == "gfct")
    if len(rest) < needed + (sigmas or 0):
        raise ValueError(f"this {kind} row is cut off before its dates or its period")
    if periodic and number(rest[-1], "the period") <= 0:
        raise ValueError("the period must be positive")
    years, period = (
        [_year(word) for word in rest[len(rest) - needed : len(rest) - periodic]],
        float(periodic and number(rest[-1], "")),
    )
    if not years and zero is None:
        raise ValueError(f"this {kind} row needs a gfct row above it, which gives its zero of time")
    return years[0] if years else zero or 0.0, period, *(years if spans else (-math.inf, math.inf))


def _year(text: str) -> float:
    """From yyyymmdd or yyyymmdd.hhmm."""
    day, _, clock = text.partition(".")
    if len(day) != 8 or not (day + clock).isdigit():
        raise ValueError(f"{text[:20]!r} is not a date like 20050101")
    clock = clock.ljust(4, "0")
    instant = datetime.datetime.strptime(day, "%Y%m%d") + datetime.timedelta(
        hours=int(clock[:2]), minutes=int(clock[2:4])
    )
    return 2000 + (instant - _J2000) / datetime.timedelta(days=365.25)
