"""Follows two dead satellites for 26 years by averaging, prints the misses, and draws dead-satellites.png.

Run it with the folder that holds telstar-401.tle and molniya-1-29.tle as its argument.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler, State

RESONANCES = {"telstar-401": {"orbit": 1, "gravity_field": -1}, "molniya-1-29": {"orbit": 1, "gravity_field": -2}}


class History(NamedTuple):
    """Osculating elements in the GCRS at the `years` of the element sets, and the same run at even steps."""

    years: np.ndarray
    computed: Kepler
    observed: Kepler
    longitude: np.ndarray
    """The computed resonant angle."""
    curve: lg.MeanTrajectory

    @property
    def ahead(self) -> np.ndarray:
        """By how many degrees the computed mean longitude leads the observed one."""
        own, real = (np.asarray(x.raan + x.argp + x.mean_anomaly) for x in (self.computed, self.observed))
        return np.degrees(np.angle(np.exp(1j * (own - real))))

    @property
    def misses(self) -> dict[str, float]:
        """The largest differences, with the angles in degrees."""
        own, real = self.computed, self.observed
        differences = {"along": self.ahead, "i": np.degrees(own.i - real.i), "e": own.e - real.e}
        return {name: float(abs(each).max()) for name, each in differences.items()}


def load(folder: Path, name: str) -> tuple[lg.System, np.ndarray, Any]:
    """The system, and the times and the states of the file's element sets from the second one on."""
    sets = lg.read(Path(folder, f"{name}.tle"))[1:]
    system = lg.earth_system(sets.epochs[0], degree=4)
    return system, *sets.for_system(system)


def follow(folder: Path, name: str) -> History:
    """The averaged run from the first of those states, beside the later ones."""
    system, times, sets = load(folder, name)
    options = {"order": 1, "average_over": "all", "resonance": RESONANCES[name], "rtol": 1e-6}
    path, curve = (
        lg.propagate_mean(system, sets.state(0), each, **options) for each in (times, np.linspace(0, times[-1], 240))
    )
    observed = State(sets.position, sets.velocity).to(Kepler, system.mu)
    return History(sets.epochs.jyear, path.to(Kepler), observed, path.resonant_angle, curve)


def draw(telstar: History, molniya: History) -> Any:
    figure, axes = plt.subplots(2, 2, figsize=(10, 6), sharex="col", layout="constrained")

    def panel(where: Any, history: History, computed: Any, observed: Any, label: str) -> None:
        where.plot(history.years, observed, ".", color="0.65", markersize=5, label="two-line element sets")
        years = history.years[0] + history.curve.times / lg.constants.YEAR
        where.plot(years, computed, color="C0", linewidth=1, label="mean elements of the run from 1999")
        where.set_ylabel(label)

    first, second = (history.curve.mean_to(Kepler) for history in (telstar, molniya))
    east = np.degrees(telstar.curve.resonant_angle) % 360, (np.degrees(telstar.longitude) - telstar.ahead) % 360
    panel(axes[0, 0], telstar, *east, "longitude (degrees east)")
    panel(axes[1, 0], telstar, np.degrees(first.i), np.degrees(telstar.observed.i), "inclination (degrees)")
    panel(axes[0, 1], molniya, second.e, molniya.observed.e, "eccentricity")
    pericentres = (np.degrees(x.argp) % 360 for x in (second, molniya.observed))
    panel(axes[1, 1], molniya, *pericentres, "argument of perigee (degrees)")
    for column, title in zip(axes.T, ("Telstar 401", "Molniya 1-29"), strict=True):
        column[0].set_title(title)
        column[1].set_xlabel("year")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    histories = {name: follow(Path(sys.argv[1]), name) for name in RESONANCES}
    for name, history in histories.items():
        system, times, sets = load(Path(sys.argv[1]), name)
        exact = lg.propagate(system, sets.state(0), times, rtol=1e-10).to(Kepler)
        print(name, "propagate_mean", history.misses, "propagate", history._replace(computed=exact).misses)
    draw(*histories.values()).savefig(Path(__file__).with_name("dead-satellites.png"), dpi=100)
