"""Planets around the Sun, over 1,000 revolutions of the innermost"""

from typing import Any, NamedTuple

import heyoka
import numpy as np
import rebound

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical, Gauge, Osculating

from ._measure import error, figure, header, race, row
from ._oblate import Runner

# Rounded masses and elements of the eight planets, in au, years and solar masses.
_MASSES = np.array([1.660e-7, 2.448e-6, 3.040e-6, 3.227e-7, 9.548e-4, 2.858e-4, 4.366e-5, 5.151e-5])
_A = np.array([0.387, 0.723, 1.0, 1.524, 5.203, 9.537, 19.19, 30.07])
_E = np.array([0.206, 0.007, 0.017, 0.093, 0.048, 0.054, 0.047, 0.009])
_ANGLES = np.radians(
    [
        [7.0, 3.4, 0.0, 1.8, 1.3, 2.5, 0.8, 1.8],
        [48, 77, 0, 50, 100, 114, 74, 132],
        [29, 55, 103, 287, 274, 339, 97, 273],
        [175, 50, 358, 19, 20, 317, 142, 260],
    ]
)


class Planets(NamedTuple):
    chosen: slice

    @property
    def mus(self) -> np.ndarray:
        return 4 * np.pi**2 * np.append(1, _MASSES[self.chosen])

    @property
    def start(self) -> State:
        return Kepler(_A, _E, *_ANGLES)[self.chosen].to_state(self.mus[0] + self.mus[1:])

    @property
    def span(self) -> float:
        return 1000 * _A[self.chosen][0] ** 1.5

    @property
    def barycentric(self) -> np.ndarray:
        relative = np.insert(np.asarray(self.start.as_vector()), 0, 0, axis=0)
        return relative - self.mus @ relative / self.mus.sum()


GIANTS = Planets(slice(4, 8))
GROUPS = {"Jupiter to Uranus": Planets(slice(4, 7)), "Jupiter to Neptune": GIANTS, "all eight": Planets(slice(8))}


def with_lagrange(planets: Planets, gauge: Gauge) -> Runner:
    system, start, times = lg.NBody(planets.mus), planets.start, [planets.span]
    return lambda: np.asarray(lg.propagate(system, start, times, gauge=gauge).position)[0]


def with_heyoka(planets: Planets, precision: Any = np.float64) -> Runner:
    start, masses = planets.barycentric.ravel().astype(precision), list(planets.mus)
    integrator = heyoka.taylor_adaptive(
        heyoka.model.nbody(len(masses), masses=masses),
        start,
        fp_type=precision,
        compact_mode=precision is np.longdouble,
    )

    def run() -> np.ndarray:
        integrator.time, integrator.state[:] = precision(0), start
        integrator.propagate_until(precision(planets.span))
        positions = integrator.state.reshape(-1, 6)[:, :3]
        return (positions[1:] - positions[0]).astype(float)

    return run


def with_rebound(planets: Planets) -> Runner:
    states = planets.barycentric

    def run() -> np.ndarray:
        simulation = rebound.Simulation()
        for mu, state in zip(planets.mus, states, strict=True):
            simulation.add(m=mu, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
        simulation.integrate(planets.span)
        positions = np.array([particle.xyz for particle in simulation.particles])
        return positions[1:] - positions[0]

    return run


def main() -> None:
    header("planets", "integrator", "ms for each pair of planets", "time ÷ heyoka's time", "error")
    for group, planets in GROUPS.items():
        peer, truth, count = with_heyoka(planets), with_heyoka(planets, np.longdouble)(), len(planets.mus) - 1
        runs = {f"lagrange, {gauge.name}": with_lagrange(planets, gauge) for gauge in (Osculating(), Canonical())}
        for name, run in (runs | {"heyoka": peer, "REBOUND IAS15": with_rebound(planets)}).items():
            seconds, ratio, positions = race(run, peer, budget=1)
            row(group, name, figure(2e3 * seconds / (count * (count - 1))), figure(ratio), error(positions, truth))
