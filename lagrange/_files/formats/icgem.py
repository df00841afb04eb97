"""Gravity fields in the ICGEM format, versions 1 and 2."""

import datetime
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from lagrange_runtime import warn

from ..disk import SIZE_LIMIT, read_blocks
from ..gravity import GravityModel, Variation
from .text import NUMBER, FormatError, at_line, blaming, lines_of, number, require_uncut

_HIGHEST_DEGREE = 6000
_COMPLETE_ORDERS = 2160
"""The largest models stop at this order, below their degree."""
_SIGMAS = {"calibrated": 2, "formal": 2, "calibrated_and_formal": 4}
_SHORTEST_PERIOD = 1e-4
"""The shortest period of a periodic term, in years.

It is under an hour, yet far above any coefficient's standard deviation, so the two cannot be confused.
"""
_WORDS = {"norm": ("fully_normalized", "unnormalized"), "product_type": ("gravity_field",)}
"""The values that these keys of the header may have. The first is the default."""
_J2000 = datetime.datetime(2000, 1, 1, 12)
_END_OF_HEAD = re.compile(r"^[^\S\n]*end_of_head.*", re.IGNORECASE | re.MULTILINE)
_DATE = re.compile(r"\d{8}(\.\d*)?")

Header = dict[str, tuple[int, str]]


def read_gravity(path: str | os.PathLike[str], *, degree: int | None = None) -> GravityModel:
    """Read a gravity field in the ICGEM format, with its time-variable terms.

    Args:
        path: The file, which may be compressed by gzip, bzip2 or xz. Its text may be up to 512 MiB long.
        degree: The highest degree to keep. The rows above it are skipped unread, which makes a large file quick to
            open. The default is the whole field.
    """
    if degree is not None and (isinstance(degree, bool) or not isinstance(degree, int | np.integer) or degree < 0):
        raise ValueError(f"degree must be a whole number that is not negative, not {degree!r:.40}")
    with blaming(path):
        return _parse(read_blocks(Path(path), SIZE_LIMIT), _HIGHEST_DEGREE if degree is None else int(degree))


def _parse(blocks: Iterator[str], wanted: int) -> GravityModel:
    last, header, rest = _header(blocks)
    mu, radius, top = (_positive(header, key, last) for key in ("earth_gravity_constant", "radius", "max_degree"))
    if top > _HIGHEST_DEGREE:
        raise FormatError(f"line {header['max_degree'][0]}: the degree is above the limit of {_HIGHEST_DEGREE}")
    setting = {key: header.get(key, (0, ""))[1].lower() for key in ("errors", "tide_system", "format", *_WORDS)}
    for key, known in _WORDS.items():
        if setting[key] and setting[key].replace("ised", "ized").replace("-", "_") not in known:
            raise FormatError(f"line {header[key][0]}: the {key} is {setting[key]!r:.40}, not {' or '.join(known)}")

    field = _Field(min(wanted, int(top)), int(top), setting)
    rows = _Rows(itertools.chain([rest], blocks), last, field.degree if field.degree < top else None)
    for last, line in rows:
        try:
            field.add(re.split("[#!]", line, maxsplit=1)[0].split())
        except (ValueError, OverflowError) as error:
            raise FormatError(f"line {last}: {error}") from None

    lost = np.argwhere(np.tril(field.kinds == 0)[:, :_COMPLETE_ORDERS])
    if len(lost := lost[lost[:, 0] > 1]) or not field.tails:
        l, m = lost[0] if len(lost) else (0, 0)
        raise FormatError(
            f"line {last}: the file is cut off or has lost lines: max_degree is {top:g}, but C({l}, {m}) is missing"
        )
    require_uncut(rows.block, field.tails, last)
    if rows.count < sum(min(l + 1, _COMPLETE_ORDERS) for l in range(2, int(top) + 1)):
        warn(f"the gravity file has too few lines for its max_degree of {top:g}: it may be cut off", UserWarning)
    name, tides = header.get("modelname", (0, "unnamed"))[1], setting["tide_system"] or "unknown"
    return GravityModel(name, mu, radius, tides, field.coefficients, tuple(field.variations))


def _header(blocks: Iterator[str]) -> tuple[int, Header, str]:
    """Return the number of the header's last line, its keys with their lines, and the rest of its last block."""
    header: Header = {}
    before = 0
    for block in blocks:
        end = _END_OF_HEAD.search(block)
        for k, line in lines_of(head := block[: end.start()] if end else block):
            key, value, *_ = *line.split(), ""
            header = {} if (key := key.lower()).startswith("begin_of_head") else header
            header["earth_gravity_constant" if key.endswith("gravity_constant") else key] = before + k, value
        before += head.count("\n")
        if end:
            return before + 1, header, block[end.end() + 1 :]
    raise FormatError(f"line {before + 1}: there is no end_of_head: the file is cut off, or is not an ICGEM field")


def _positive(header: Header, key: str, end: int) -> float:
    if key not in header:
        raise FormatError(f"line {end}: the header above has no {key}")
    with at_line(header[key][0]):
        if (found := number(header[key][1], key)) < 0 or (not found and key != "max_degree"):
            raise ValueError(f"{key} must be positive")
    return found


class _Rows:
    """The lines of the body, with their numbers. For speed, a regular expression skips the rows above `degree`."""

    def __init__(self, blocks: Iterable[str], before: int, degree: int | None) -> None:
        self.blocks, self.before, self.count, self.block = blocks, before, 0, ""
        digits = str(degree)
        larger = [rf"[1-9]\d{{{len(digits)}}}"] + [
            rf"{digits[:k]}[{int(digit) + 1}-9]\d{{{len(digits) - k - 1}}}"
            for k, digit in enumerate(digits)
            if digit < "9"
        ]
        skipped = "" if degree is None else rf"(?![ \t]*+[a-zA-Z]++[ \t]++(?:{'|'.join(larger)}))"
        self.pattern = re.compile(rf"\n{skipped}(.+)", re.ASCII)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for block in self.blocks:
            self.block, text, place = block, "\n" + block, 0
            for match in self.pattern.finditer(text):
                self.count, place = self.count + block.count("\n", place, match.start()), match.start()
                if (line := match[1].replace("−", "-").strip()) and line[0] not in "#!":
                    yield self.before + self.count + 1, line
            self.count += block.count("\n", place) + (block[-1:] not in "\n")


class _Field:
    """The coefficients as they are read. Each must have one value at any time."""

    def __init__(self, degree: int, top: int, setting: dict[str, str]) -> None:
        self.degree, self.top, self.sigmas = degree, top, _SIGMAS.get(setting["errors"], 0)
        self.unnormalised = setting["norm"].startswith("un")
        version = re.search(r"\d", setting["format"])
        self.has_spans = version[0] == "2" if version else None
        self.coefficients = np.zeros((2, degree + 1, degree + 1))
        self.kinds = np.zeros((degree + 1, degree + 1), np.int8)  # 1 after a row gfc, and 2 after a row gfct
        self.variations: list[Variation] = []
        self.spans: dict[tuple[str, int, int, float], list[tuple[float, float]]] = {}
        self.zeros: dict[tuple[int, int], float] = {}
        self.tails: list[str] = []

    def add(self, words: list[str]) -> None:
        kind = "trnd" if words[0].lower() == "dot" else words[0].lower()
        if kind not in ("gfc", "gfct", "trnd", "acos", "asin") or len(words) < 5 or not (words[1] + words[2]).isdigit():
            raise ValueError(
                f"{' '.join(words)[:50]!r} is cut off or corrupt: a row has a key, a degree, an order, C and S"
            )
        l, m = int(words[1]), int(words[2])
        if not m <= l <= self.top:
            raise ValueError(f"degree {l} and order {m} do not fit a field of max_degree {self.top}")
        if l > self.degree:
            return
        scale = math.sqrt(math.perm(l + m, 2 * m) / ((2 * l + 1) * (2 - (m == 0)))) if self.unnormalised else 1.0
        cosine, sine = scale * number(words[3], "C"), scale * number(words[4], "S")
        self.tails = [*self.tails[-3:], words[4]]
        if kind in ("gfc", "gfct"):
            if self.kinds[l, m] == 1 or (self.kinds[l, m] and kind == "gfc"):
                raise ValueError(f"the coefficients of degree {l} and order {m} appear twice")
            self.kinds[l, m] = 1 + (kind == "gfct")
        if kind == "gfc":
            self.coefficients[:, l, m] = cosine, sine
            return
        term = Variation(kind, l, m, cosine, sine, *self._dates(kind, words[5:], self.zeros.get((l, m))))
        spans = self.spans.setdefault((kind, l, m, term.period), [])
        if any(start < term.stop and term.start < stop for start, stop in spans):
            fault = "overlaps an earlier one in time" if self.has_spans else "appears twice"
            raise ValueError(f"the {kind} row of degree {l} and order {m} {fault}")
        spans.append((term.start, term.stop))
        self.zeros[l, m] = term.zero
        self.variations.append(term)

    def _dates(self, kind: str, words: list[str], zero: float | None) -> tuple[float, float, float, float]:
        """Return a row's reference epoch, period, start and stop, in years. Any text after them is a comment."""
        rest = list(itertools.takewhile(re.compile(NUMBER).fullmatch, words))
        if len(rest) >= self.sigmas and not any(map(_DATE.fullmatch, rest[: self.sigmas])):
            rest = rest[self.sigmas :]
        rest = list(itertools.dropwhile(lambda word: 0 <= number(word, "a value") < _SHORTEST_PERIOD, rest))
        if self.has_spans is None:
            self.has_spans = len(rest) > 1 and all(map(_DATE.fullmatch, rest[:2]))
        count, periodic = 2 if self.has_spans else int(kind == "gfct"), kind in ("acos", "asin")
        if len(rest) < count + periodic:
            raise ValueError(f"this {kind} row is cut off before its dates or its period")
        years, period = [_year(word) for word in rest[:count]], number(rest[count], "the period") if periodic else 0.0
        if periodic and (period <= 0 or _DATE.fullmatch(rest[count])):
            raise ValueError(f"{rest[count]!r} is not a period: it must be a positive number of years")
        if self.has_spans:
            if years[1] < years[0]:
                raise ValueError("this row's span ends before it starts")
            return years[0], period, years[0], years[1]
        if (zero := years[0] if years else zero) is None:
            raise ValueError(f"this {kind} row needs a gfct row above it, which gives its reference epoch")
        return zero, period, -math.inf, math.inf


def _year(text: str) -> float:
    """The Julian year of a date written as yyyymmdd or yyyymmdd.hhmm."""
    if not _DATE.fullmatch(text):
        raise ValueError(f"{text[:20]!r} is not a date like 20050101")
    clock = text[9:].ljust(4, "0")
    instant = datetime.datetime.strptime(text[:8], "%Y%m%d") + datetime.timedelta(
        hours=int(clock[:2]), minutes=int(clock[2:4])
    )
    return 2000 + (instant - _J2000) / datetime.timedelta(days=365.25)
