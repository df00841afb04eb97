"""EGM2008 to degree and order 20, turning with the Earth, over 100 revolutions"""

import heyoka
import numpy as np

import lagrange as lg

from ._measure import error, figure, header, race, row
from ._oblate import Case, orbit, with_lagrange, with_taylor

DEGREE, ROTATION = 20, 0.0588
CASES = {
    "low, e = 0.001": Case(orbit(a=1.1, e=0.001), 100),
    "e = 0.0138": Case(orbit(), 100),
    "e = 0.45, retrograde": Case(orbit(a=2.2, e=0.45, i=2.5), 100),
    "e = 0.7": Case(orbit(a=4, e=0.7), 100),
}


def system() -> lg.System:
    coefficients = np.zeros((2, DEGREE + 1, DEGREE + 1))
    l, m = (indices[3:] for indices in np.tril_indices(DEGREE + 1))
    coefficients[:, l, m] = heyoka.model.get_egm2008_CS()[: len(l)].T
    return lg.System(1, lg.GravityField(*coefficients, 1, [0, 0, ROTATION]))


def acceleration(x: object, y: object, z: object) -> list[object]:
    cos, sin = heyoka.cos(ROTATION * heyoka.time), heyoka.sin(ROTATION * heyoka.time)
    ax, ay, az = heyoka.model.egm2008_acc([cos * x + sin * y, cos * y - sin * x, z], DEGREE, DEGREE, mu=1.0, a=1.0)
    return [cos * ax - sin * ay, sin * ax + cos * ay, az]


def main() -> None:
    header("orbit", "ms", "time ÷ heyoka's time", "error", "heyoka's error")
    for title, case in CASES.items():
        peer = with_taylor(case, acceleration, compact_mode=True)
        truth = with_taylor(case, acceleration, np.longdouble, compact_mode=True)()
        seconds, ratio, position = race(with_lagrange(case, system()), peer)
        row(title, figure(1e3 * seconds), figure(ratio), error(position, truth), error(peer(), truth))
