"""What the readers share: lines, numbers, and errors that name their line."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from lagrange_runtime import warn

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[EeDd][-+]?\d+)?"
HEAD = 100_000
"""The number of characters at the start of a file from which its format is recognised."""

_LONGEST_LINE = 10_000
_NUMBER = re.compile(NUMBER, re.ASCII)


class FormatError(ValueError):
    """A file that is ambiguous, truncated or corrupt. The message gives the line and the cause."""


class Record(NamedTuple):
    """One object of a file, under each of its names. `build` gives its `Ephemeris`."""

    names: tuple[str, ...]
    build: Callable[[], Any]


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed, with their numbers."""
    for number, line in enumerate(text.replace("\xa0", " ").replace("−", "-").split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise FormatError(f"line {number}: it is longer than the limit of {_LONGEST_LINE:,} characters")
        if line := line.strip():
            yield number, line


@contextmanager
def at_line(line: int) -> Iterator[None]:
    try:
        yield
    except FormatError:
        raise
    except (ValueError, OverflowError) as error:
        raise FormatError(f"line {line}: {error}") from None


def number(text: str, what: str) -> float:
    """Read a finite number, which may have Fortran's exponent D. `what` names it in the error message."""
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.lower().replace("d", "e"))):
        return value
    raise ValueError(f"{what} is {text[:40]!r}, which is not a finite number")


def split_days(text: str) -> tuple[float, float]:
    """A Julian date in two parts, which keep all its digits."""
    value = number(text, "the date")
    if not abs(value) < 1e7:
        raise ValueError(f"the date {text[:40]!r} is out of range")
    whole, _, fraction = text.partition(".")
    return (float(whole), float(f"0.{fraction}")) if whole.isdigit() and fraction.isdigit() else (value, 0.0)


def load_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise FormatError(f"line {error.lineno}: the JSON is cut off or corrupt: {error.msg}") from None
    except RecursionError:
        raise FormatError("line 1: the JSON is nested too deeply") from None


def require_uncut(text: str, values: Sequence[str], line: int, beside: Sequence[str] = ()) -> None:
    """Check whether the file was cut off within the last of a column of `values`.

    That is suspected if the file ends with this number, and it has fewer decimals than the others. It is an error if
    the others, and the numbers `beside` it in its row, all have equally many decimals, and otherwise a warning.
    """
    *above, last = (len(value.partition(".")[2]) for value in values)
    row = [len(value.partition(".")[2]) for value in beside]
    if not text.endswith(values[-1]) or (fewest := min(above or row, default=0)) <= max(last, 2):
        return
    message = f"line {line}: the file may be cut off in the number {values[-1]!r}. If it is whole, end the line"
    if len(above + row) > 1 and {*above, *row} == {fewest}:
        raise FormatError(message)
    warn(message, UserWarning)


def states_of_elements(
    p: Any, e: Any, i: Any, raan: Any, argp: Any, true_anomaly: Any, mu: Any, lines: Any
) -> np.ndarray:
    """Return rows of position and velocity, from columns of osculating elements with the semi-latus rectum p."""
    kappa = 1 + e * np.cos(true_anomaly)
    if not (valid := (p > 0) & (e >= 0) & (kappa > 0) & (i >= 0) & (i <= np.pi + 1e-12) & (mu > 0)).all():
        raise FormatError(
            f"line {lines[valid.argmin()]}: these elements give no orbit. It needs e ≥ 0, an inclination from 0 to "
            "180°, and a > 0 if and only if e < 1"
        )
    from scipy.spatial.transform import Rotation  # slow to import, and every command imports this file

    axes = Rotation.from_euler("ZXZ", np.column_stack([raan, i, argp + true_anomaly])).as_matrix()
    radial, transverse = axes[..., 0].T, axes[..., 1].T
    return np.vstack([p / kappa * radial, np.sqrt(mu / p) * (e * np.sin(true_anomaly) * radial + kappa * transverse)]).T


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FormatError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise FormatError(f"{path}: {error}") from None
