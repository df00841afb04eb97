"""A year of Gravity Probe B: the orbit, and then the gyroscope along it"""

import numpy as np

import lagrange as lg
from lagrange import gyroscope
from lagrange.io import load_example

from ._measure import figure, header, race, row
from ._oblate import Case, orbit, with_heyoka


def main() -> None:
    scenario = load_example("gravity-probe-b")
    body, others = scenario.body, gyroscope.sun_and_moon()

    def path() -> lg.Trajectory:
        return lg.propagate(scenario.system, scenario.initial, scenario.times)

    runs = {
        "the spin": lambda: gyroscope.transport(body, path(), [1, 0, 0]).spin,
        "the whole budget": lambda: gyroscope.budget(body, path(), others=others).rates["geodetic"],
    }
    peer = with_heyoka(Case(orbit(a=1.102, e=0, i=np.pi / 2), revolutions=5380))
    header("result", "ms", "time ÷ heyoka's time for the orbit alone")
    for name, run in runs.items():
        seconds, ratio, _ = race(run, peer)
        row(name, figure(1e3 * seconds), figure(ratio))
