"""Each set and each gauge, on the standard orbit"""

import jax.numpy as jnp

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating

from ._measure import error, figure, header, race, row
from ._oblate import STANDARD, SYSTEM, exact, with_heyoka, with_lagrange

SETS = [Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Delaunay, Poincare, State]
GAUGES = [Osculating(), GeneralisedLagrange(), Canonical(), Custom(lambda r, g, t: 1e-4 * jnp.cross(r, g))]

# The Earth's, in units of its radius and μ.
RELATIVITY = lg.Schwarzschild(c=37_923) + lg.LenseThirring([0, 0, 0.0195], G=1, c=37_923)


def main() -> None:
    peer, truth = with_heyoka(STANDARD), exact(STANDARD)
    header("set, under J2", "time over heyoka's", "error")
    for elements in SETS:
        _, ratio, position = race(with_lagrange(STANDARD, elements=elements), peer)
        row(elements.__name__, figure(ratio), error(position, truth))

    print()
    system = lg.System(1, SYSTEM.perturbation + RELATIVITY)
    osculating = with_lagrange(STANDARD, system)
    header("gauge, under J2 and relativity", "time over heyoka's for J2", "over the osculating", "distance from it")
    for gauge in GAUGES:
        run = with_lagrange(STANDARD, system, gauge=gauge)
        _, ratio, position = race(run, osculating)
        row(gauge.name, figure(race(run, peer).ratio), figure(ratio), error(position, osculating()))
