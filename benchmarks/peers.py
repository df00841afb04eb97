"""J2 over 1,000 revolutions, against other integrators"""

from ._measure import error, figure, header, race, row
from ._oblate import STANDARD, Case, exact, orbit, with_heyoka, with_lagrange, with_rebound, with_scipy

CASES = {"e = 0.0138": STANDARD, "e = 0.45": Case(orbit(e=0.45)), "e = 0.7": Case(orbit(a=4, e=0.7))}
INTEGRATORS = {
    "lagrange": with_lagrange,
    "heyoka": with_heyoka,
    "REBOUND IAS15": with_rebound,
    "SciPy DOP853": with_scipy,
}


def main() -> None:
    header("orbit", "integrator", "ms", "time over heyoka's", "error")
    for title, case in CASES.items():
        peer, truth = with_heyoka(case), exact(case)
        for name, integrator in INTEGRATORS.items():
            seconds, ratio, position = race(integrator(case), peer)
            row(title, name, figure(1e3 * seconds), figure(ratio), error(position, truth))
