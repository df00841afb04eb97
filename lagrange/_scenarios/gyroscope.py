"""The [gyroscope] table of a scenario."""

import dataclasses
import math
from typing import Any

import numpy as np

from .tables import Table


@dataclasses.dataclass(frozen=True, eq=False)
class GyroscopeSettings:
    """What `lagrange gyroscope` needs besides the orbit.

    Attributes:
        constants: Keywords of `gyroscope.budget`: gamma, alpha, and G and c if the file gives them.
        guide_star: The right ascension and the declination of the guide star, in radians.
        sun_and_moon: Whether to add the precession that the Sun and the Moon cause.
        measured: The north–south and west–east drifts that were measured, and below them their uncertainties.
    """

    constants: dict[str, Any]
    guide_star: tuple[float, float] | None
    sun_and_moon: bool
    measured: np.ndarray | None


def gyroscope_settings(table: Table, about_earth: bool) -> GyroscopeSettings:
    units = {"gamma": "", "alpha": "", "G": "m3/(kg s2)", "c": "m/s"}
    table.allow(*units, "right_ascension", "declination", "sun_and_moon", "measured", "uncertainty")
    constants = {name: table.number(name, unit) for name, unit in units.items() if name in table}
    for name in constants.keys() - {"gamma"}:
        if constants[name] <= 0:
            raise table.error(name, f"{constants[name]:g} is not positive: give a value above zero")
    star = measured = None
    if table.values.keys() & {"right_ascension", "declination", "measured"}:
        star = float(table.number("right_ascension", "rad")), float(table.number("declination", "rad"))
        if abs(star[1]) > math.pi / 2:
            raise table.error("declination", 'is not within ±90°. A plain number is in radians: write "16.8 deg"')
    if "measured" in table or "uncertainty" in table:
        measured = np.array([table.number(name, "rad/s", (2,)) for name in ("measured", "uncertainty")])
    if (others := table.flag("sun_and_moon") if "sun_and_moon" in table else about_earth) and not about_earth:
        raise table.error("sun_and_moon", 'these terms need an orbit about the Earth: set name = "earth" in [body]')
    return GyroscopeSettings(constants, star, others, measured)
