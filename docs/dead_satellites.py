"""Follow two dead satellites for 26 years by averaging, and draw dead-satellites.png.

Run it with the folder that holds telstar-401.tle and molniya-1-29.tle as its argument.
"""

import warnings
from pathlib import Path

import lagrange as lg
from elements import Kepler

RESONANCES = {"telstar-401": {"orbit": 1, "gravity_field": -1}, "molniya-1-29": {"orbit": 1, "gravity_field": -2}}


def follow(folder: Path, name: str) -> tuple[lg.MeanTrajectory, Kepler]:
    """The averaged run from the second element set of the file, and the later sets as Kepler elements in the GCRS."""
    history = lg.read(Path(folder, f"{name}.tle"))[1:]
    system = lg.earth_system(history.epochs[0], degree=4)
    times, history = history.for_system(system)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.ValidityWarning)
        path = lg.propagate_mean(
            system, history.state(0), times, order=1, average_over="all", resonance=RESONANCES[name], rtol=1e-6
        )
    return path, lg.State(history.position, history.velocity).to(Kepler, system.mu)
