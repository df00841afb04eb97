"""A week of LAGEOS-2 fitted, and the cost of shadows and burns"""

import os
import time
from pathlib import Path

import numpy as np

import lagrange as lg
from elements import Kepler
from lagrange import forces
from lagrange.bodies import EARTH

from ._measure import figure, header, race, row


def main() -> None:
    if folder := os.environ.get("LAGRANGE_DATA"):
        header("fit", "time, s", "RMS residual, m")
        for name, mode in (("the first", "auto"), ("with compiling", "always"), ("once compiled", "always")):
            with lg.compilation(mode):
                row(name, *_fit(Path(folder, "data")))
    else:
        print("The fit is left out, since LAGRANGE_DATA does not name the folder of its files.")
    print()
    _switches()


def _fit(data: Path) -> tuple[str, str]:
    """The time, which includes reading the files, and the residual."""
    start = time.perf_counter()
    observed = lg.read(data / "sp3/ilrsa.orb.lageos2.160319.v35.sp3")
    gravity = data / "gravity/EGM2008_120.gfc"
    system = lg.earth_system(observed.epochs[0], gravity=gravity, area_to_mass=6.97477e-4, reflectivity=1.13)
    times, observed = observed.for_system(system)
    result = lg.fit(system, observed.state(), times, observed.position)
    return figure(time.perf_counter() - start), figure(result.rms)


def _switches() -> None:
    """Each is timed against the same compiled run, with nothing to cross."""
    start, times = Kepler(7.2e6, 0.01, 0.9, 0, 0, 0), [6e5]
    field = lg.GravityField(*1e-6 * np.tril(np.random.default_rng(0).normal(size=(2, 21, 21))) / 20, EARTH.radius)

    def run(*terms: lg.Perturbation) -> object:
        system = lg.System(EARTH.mu, sum(terms, lg.J2(EARTH.j2, EARTH.radius))).prepare(0, 6e5)
        return lambda: np.asarray(lg.propagate(system, start, times).position)

    shadow, clear = (forces.RadiationPressure("2016-03-13", 0.02, radius=radius) for radius in (EARTH.radius, 1e-3))
    burn, idle = (forces.Thrust([0, 1e-3, 0], "RTN", first, first + 600) for first in (3e5, 1e9))
    header("100 low revolutions", "ms", "time ÷ that of a run with nothing to cross")
    for name, own, plain in (
        ("J2 and a burn", run(burn), run(idle)),
        ("J2 and 400 edges of shadow", run(shadow), run(clear)),
        ("a 20×20 field and the same edges", run(field, shadow), run(field, clear)),
    ):
        seconds, ratio, _ = race(own, plain)
        row(name, figure(1e3 * seconds), figure(ratio))
