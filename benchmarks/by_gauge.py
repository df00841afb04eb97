"""Each gauge, over 1,000 revolutions under J2 and relativity"""

import jax.numpy as jnp

import lagrange as lg
from gauges import Canonical, Custom, GeneralisedLagrange

from ._measure import error, figure, header, race, row
from ._oblate import STANDARD, SYSTEM, with_lagrange

GAUGES = [GeneralisedLagrange(), Canonical(), Custom(lambda r, g, t: 1e-4 * jnp.cross(r, g))]

# The speed of light and the Earth's spin are in units in which the Earth's radius and μ are 1.
RELATIVITY = lg.Schwarzschild(c=37_923) + lg.LenseThirring([0, 0, 0.0195], G=1, c=37_923)


def main() -> None:
    system = lg.System(1, SYSTEM.perturbation + RELATIVITY)
    osculating = with_lagrange(STANDARD, system)
    header("gauge", "time ÷ the osculating gauge's time", "relative distance between the two final positions")
    for gauge in GAUGES:
        _, ratio, position = race(with_lagrange(STANDARD, system, gauge=gauge), osculating)
        row(gauge.name, figure(ratio), error(position, osculating()))
