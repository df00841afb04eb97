"""Columns of numbers, and CSV that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    sheet = io.StringIO()
    csv.writer(sheet, lineterminator="\n").writerows([_as_cell(value) for value in row] for row in rows)
    return sheet.getvalue()


def heading(name: str, unit: str, si: bool) -> str:
    return f"{name} [{unit}]" if unit and (si or unit == "rad") else name


def components(name: str, values: Any, axes: int) -> dict[str, np.ndarray]:
    """A field as scalar columns, each with `axes` axes."""
    values = np.asarray(values)
    if values.ndim == axes:
        return {name: values}
    flat = values.reshape(*values.shape[:axes], int(np.prod(values.shape[axes:])))
    suffixes = "xyz" if flat.shape[-1] == 3 else range(flat.shape[-1])
    return {f"{name}_{suffix}": flat[..., k] for k, suffix in enumerate(suffixes)}


def _as_cell(value: Any) -> Any:
    """Return a cell's value. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return float(value)
