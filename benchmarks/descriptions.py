"""Each set and each gauge"""

import jax.numpy as jnp

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating

from ._measure import error, figure, header, race, row
from ._oblate import STANDARD, SYSTEM, Case, exact, orbit, with_heyoka, with_lagrange

SETS = [Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Delaunay, Poincare, State]
GAUGES = [Osculating(), GeneralisedLagrange(), Canonical(), Custom(lambda r, g, t: 1e-4 * jnp.cross(r, g))]

# The Earth's, in units of its radius and μ.
RELATIVITY = lg.Schwarzschild(c=37_923) + lg.LenseThirring([0, 0, 0.0195], G=1, c=37_923)


def main() -> None:
    peer = with_heyoka(STANDARD)
    eccentric = Case(orbit(a=4, e=0.7, i=2.5))
    header("set, under J2", "time over the equinoctial", "error", "the same at e = 0.7, retrograde", "error")
    for elements in SETS:
        cells = []
        for case in (STANDARD, eccentric):
            _, ratio, position = race(with_lagrange(case, elements=elements), with_lagrange(case), budget=1)
            cells += [figure(ratio), error(position, exact(case))]
        row(elements.__name__, *cells)

    print()
    system = lg.System(1, SYSTEM.perturbation + RELATIVITY)
    osculating = with_lagrange(STANDARD, system)
    header("gauge, under J2 and relativity", "time over heyoka's for J2", "over the osculating", "distance from it")
    for gauge in GAUGES:
        run = with_lagrange(STANDARD, system, gauge=gauge)
        _, ratio, position = race(run, osculating)
        row(gauge.name, figure(race(run, peer).ratio), figure(ratio), error(position, osculating()))
