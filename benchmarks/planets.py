"""The Sun and the four giant planets, over 10,000 years"""

from typing import Any

import heyoka
import numpy as np
import rebound

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Gauge, Osculating

from ._measure import error, figure, header, race, row
from ._oblate import Runner

# Rounded masses and elements, in au, years and solar masses.
MUS = 4 * np.pi**2 * np.array([1, 9.548e-4, 2.858e-4, 4.366e-5, 5.151e-5])
ANGLES = np.radians([[1.3, 2.5, 0.8, 1.8], [100, 114, 74, 132], [274, 339, 97, 273], [20, 317, 142, 260]])
START = Kepler([5.203, 9.537, 19.19, 30.07], [0.048, 0.054, 0.047, 0.009], *ANGLES).to_state(MUS[0] + MUS[1:])
SPAN = 10_000.0

_RELATIVE = np.insert(np.asarray(START.as_vector()), 0, 0, axis=0)
BARYCENTRIC = _RELATIVE - MUS @ _RELATIVE / MUS.sum()


def with_lagrange(gauge: Gauge) -> Runner:
    system = lg.NBody(MUS)
    return lambda: np.asarray(lg.propagate(system, START, [SPAN], gauge=gauge).position)[0]


def with_heyoka(precision: Any = np.float64) -> Runner:
    start = BARYCENTRIC.ravel().astype(precision)
    integrator = heyoka.taylor_adaptive(
        heyoka.model.nbody(len(MUS), masses=list(MUS)),
        start,
        fp_type=precision,
        compact_mode=precision is np.longdouble,
    )

    def run() -> np.ndarray:
        integrator.time, integrator.state[:] = precision(0), start
        integrator.propagate_until(precision(SPAN))
        positions = integrator.state.reshape(-1, 6)[:, :3]
        return (positions[1:] - positions[0]).astype(float)

    return run


def with_rebound() -> np.ndarray:
    simulation = rebound.Simulation()
    for mu, state in zip(MUS, BARYCENTRIC, strict=True):
        simulation.add(m=mu, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
    simulation.integrate(SPAN)
    positions = np.array([particle.xyz for particle in simulation.particles])
    return positions[1:] - positions[0]


def main() -> None:
    peer, truth = with_heyoka(), with_heyoka(np.longdouble)()
    runs = {f"lagrange, {gauge.name}": with_lagrange(gauge) for gauge in (Osculating(), Canonical())}
    header("integrator", "ms", "time over heyoka's", "error")
    for name, run in (runs | {"heyoka": peer, "REBOUND IAS15": with_rebound}).items():
        seconds, ratio, positions = race(run, peer)
        row(name, figure(1e3 * seconds), figure(ratio), error(positions, truth))
