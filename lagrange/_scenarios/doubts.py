"""Values in a scenario that are valid, but are probably mistakes of units. Each is noted for a warning."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from elements import State

from ..constants import SPEED_OF_LIGHT, G
from .tables import Table

_FAR = 10
"""Models of one body differ by much less than this factor, and a wrong unit changes a value by much more."""
_SI = 'A plain number is in SI units (metres, not kilometres): give any other unit in quotes, as in "7000 km"'


def compare_with_body(table: Table, values: Mapping[str, Any], body: Mapping[str, Any]) -> None:
    """Note a warning for each of the `values` that is far from the named body's constant. A zero is taken as meant."""
    usual = {"G": G, "c": SPEED_OF_LIGHT, **body} if body else {}
    for name in (name for name in values if name in usual and name in table):
        given, expected = (float(np.linalg.norm(x) if np.ndim(x) else x) for x in (values[name], usual[name]))
        if given and not 1 / _FAR < given / expected < _FAR:
            whose = "the body's" if name in body else "the true"
            table.doubt(name, f"{given:.7g} is far from {whose} value, {expected:.7g}. {_SI}")


def check_pericentre(table: Table, state: State, mu: Any, radius: Any) -> None:
    """Note a warning if the orbit's conic passes through the central body."""
    r, v, mu = np.asarray(state.position), np.asarray(state.velocity), float(mu)
    h = np.cross(r, v)
    pericentre = h @ h / mu / (1 + np.linalg.norm(np.cross(v, h) / mu - r / np.linalg.norm(r)))
    if pericentre < float(radius):
        table.doubt(
            "",
            f"the pericentre is inside the body: it is {pericentre / 1e3:.6g} km from the centre, and the body's "
            f"radius is {float(radius) / 1e3:.6g} km. Distances count from the centre. {_SI}",
        )


def check_third_body(table: Table, mu: float) -> None:
    """Note a warning if μ is the value for the Sun, the Moon or a planet in km³/s², and not in m³/s²."""
    from ..sky import MU

    if name := next((name for name, known in MU.items() if abs(1e9 * mu / known - 1) < 1e-3), None):
        table.doubt(
            "mu", f'{mu:.7g} is the value for {name} in km³/s², but a plain number is in SI units: add "km3/s2"'
        )
