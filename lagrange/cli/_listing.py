"""What the commands that follow an orbit share: its columns, an excerpt of them, and its file."""

import argparse
import math

import numpy as np

from elements import ElementSet

from .. import Trajectory
from .._dynamics.format import table
from .._files.sheets import components, heading
from ..io import Scenario
from ._outputs import note

SHOWN = 11
_FOR_PEOPLE = {"m": ("km", 1e3), "m/s": ("km/s", 1e3), "rad": ("deg", math.pi / 180)}


def save(options: argparse.Namespace, scenario: Scenario, path: Trajectory) -> None:
    if options.out and len(path.times):
        path.save(options.out, scenario=scenario)
        note(f"Saved {options.out}")


def element_columns(x: ElementSet) -> list[tuple[str, str, np.ndarray]]:
    return [
        (label, x._unit(name), column)
        for name in x._shapes()
        for label, column in components(name, getattr(x, name), axes=1).items()
    ]


def excerpt(columns: list[tuple[str, str, np.ndarray]], si: bool) -> str:
    count = len(columns[0][2])
    shown, cells = np.linspace(0, count - 1, min(count, SHOWN)).round().astype(int), []
    for name, unit, values in columns:
        unit, scale = _FOR_PEOPLE.get(unit, (unit, 1)) if si or unit == "rad" else ("", 1)
        cells.append([heading(name, unit, si=True), *(f"{value / scale:.10g}" for value in values[shown])])
    return table(list(zip(*cells, strict=True)), labelled=False)
