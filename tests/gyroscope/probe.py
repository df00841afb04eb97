"""Gravity Probe B, with the inputs of Adler & Silbergleit."""

import numpy as np

import lagrange as lg
from lagrange.constants import YEAR, G

MAS_A_YEAR = np.degrees(YEAR) * 3.6e6
ALTITUDE = 7028e3
MU, RADIUS, RATE = 3.986004418e14, 6378e3, 7.292115e-5
SPIN = [0, 0, MU / G * RADIUS**2 / 3.024 * RATE]
SPHERE, EARTH = (lg.Body(MU, RADIUS, j2, SPIN, RATE) for j2 in (0, 1.083e-3))


def shows(value, digits):
    """Whether the value rounds to these digits."""
    return f"{float(value):.{len(digits.partition('.')[2])}f}" == digits
