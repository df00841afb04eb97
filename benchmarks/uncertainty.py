"""A covariance carried for 100 low revolutions under J2, against a cloud of 1,000 orbits by heyoka's SIMD mode"""

import heyoka
import numpy as np

import lagrange as lg
from elements import AlternateEquinoctial, Kepler, State
from gauges import Osculating

from ._measure import figure, header, race, row
from ._oblate import SYSTEM, Case, Runner, equations, oblate

CASE, COUNT = Case(Kepler(1.15, 0.03, 1.1, 0.5, 1, 0.3), 100), 1000
SIGMAS = np.repeat([1 / 6378, 1 / 7905], 3)
"""1 km and 1 m/s, in the units of the Earth."""


def with_cloud(starts: np.ndarray) -> Runner:
    """The final states, at the tolerance that lagrange has by default."""
    width = 2 * heyoka.recommended_simd_size()
    integrator = heyoka.taylor_adaptive_batch(equations(oblate), np.ones((6, width)), tol=1e-12)
    blocks = np.resize(starts, (-(-len(starts) // width), width, 6))

    def run() -> np.ndarray:
        ends = []
        for block in blocks:
            integrator.set_time(0.0)
            integrator.state[:] = block.T
            integrator.propagate_until(CASE.span)
            ends.append(integrator.state.T.copy())
        return np.concatenate(ends)[: len(starts)]

    return run


def main() -> None:
    start = CASE.orbit.to_state(1)
    peer = with_cloud(CASE.state + SIGMAS * np.random.default_rng(0).normal(size=(COUNT, 6)))

    def carried() -> lg.Uncertainty:
        return lg.propagate_covariance(lg.propagate(SYSTEM, start, [CASE.span]), np.diag(SIGMAS**2))

    with lg.compilation("always"):
        seconds, ratio, _ = race(lambda: carried().covariance, peer)
    header("the orbit and its covariance, ms", "time ÷ the cloud's time")
    row(figure(1e3 * seconds), figure(ratio))
    print()
    header("description", "mean squared Mahalanobis distance of the cloud")
    energy, cloud = carried(), peer()
    for name, each in (
        ("Cartesian", energy.to(State)),
        ("osculating elements", energy.to(AlternateEquinoctial, Osculating())),
        ("elements in the energy gauge", energy),
    ):
        row(name, f"{(each.distance(cloud) ** 2).mean():.2g}")
