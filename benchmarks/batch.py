"""256 different orbits under J2, of 100 revolutions each, against heyoka's SIMD mode"""

import heyoka
import numpy as np

import lagrange as lg
from elements import Kepler

from ._measure import figure, header, race, row
from ._oblate import SYSTEM, Case, Runner, equations, exact, oblate

COUNT = 256
SPAN = Case(Kepler(4, 0, 0, 0, 0, 0), 100).span


def orbits(largest_e: float, count: int = COUNT) -> Kepler:
    """Random orbits, both prograde and retrograde."""
    e, cos_i, *angles = np.random.default_rng(0).uniform(size=(5, count))
    return Kepler(4, largest_e * e, np.arccos(2 * cos_i - 1), *2 * np.pi * np.array(angles))


def with_simd(states: np.ndarray) -> Runner:
    """Sorted by eccentricity, the orbits of a vector take the same number of steps, which is quickest for heyoka."""
    width = 2 * heyoka.recommended_simd_size()
    integrator = heyoka.taylor_adaptive_batch(equations(oblate), np.ones((6, width)))

    def run() -> np.ndarray:
        ends = []
        for block in states.reshape(-1, width, 6):
            integrator.set_time(0.0)
            integrator.state[:] = block.T
            integrator.propagate_until(SPAN)
            ends.append(integrator.state[:3].T.copy())
        return np.concatenate(ends)

    return run


def main() -> None:
    header("e up to", "ms", "time ÷ heyoka's time", "largest error", "heyoka's largest error")
    for largest_e in (0.02, 0.2, 0.7):
        starts = orbits(largest_e)
        starts = starts[np.argsort(starts.e)]
        states, truth = starts.to_state(1), np.array([exact(Case(starts[k], 100)) for k in range(COUNT)])
        peer = with_simd(np.asarray(states.as_vector()))
        seconds, ratio, found = race(lambda states=states: lg.propagate(SYSTEM, states, SPAN).position, peer)
        errors = (
            np.linalg.norm(each - truth, axis=1) / np.linalg.norm(truth, axis=1) for each in (found[:, 0], peer())
        )
        row(largest_e, figure(1e3 * seconds), figure(ratio), *(f"{each.max():.0e}" for each in errors))
