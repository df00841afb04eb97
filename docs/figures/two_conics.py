"""Draws gauge.png, the picture that opens the README and the manual."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical, Osculating

system, r, v = lg.System(1, lg.UniformMagneticField([0, 0, 0.9])), np.array([1.0, 0, 0]), np.array([0.6, 0.45, 0])
now, path = (lg.propagate(system, State(r, v), times) for times in ([0], np.linspace(-1.25, 0.7, 300)))
g = np.asarray(now.to(State, Canonical()).velocity[0])
blue, red = (lg.plot.gauge_style(name)["color"] for name in ("osculating", "canonical"))
figure, axes = plt.subplots(figsize=(6.4, 4.6), layout="constrained")


def label(text: str, place: Any, colour: str = "black", **style: Any) -> None:
    axes.text(*place[:2], text, color=colour, ha="center", va="center", **{"fontsize": 13} | style)


for gauge in (Osculating(), Canonical()):
    x = now.to(Kepler, gauge)[0]
    conic = Kepler(x.a, x.e, x.i, x.raan, x.argp, np.pi * np.linspace(-1, 1, 1500) ** 3).to_state(1).position
    axes.plot(*conic.T[:2], **lg.plot.gauge_style(gauge) | {"linewidth": 2})
axes.plot(*path.position.T[:2], "k", linewidth=2.5, zorder=3)
axes.scatter([0, 1], [0, 0], s=[130, 70], c=["0.5", "black"], zorder=5)

SCALE = 1.4  # the length on the page of a unit of speed
for name, tail, tip, colour, beside in (
    ("v", 0 * v, v, "black", [0.25, 0.04, 0]),
    ("g", 0 * v, g, red, [0.03, 0.25, 0]),
    ("Φ", g, v, red, [0.1, 0, 0]),
):
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 18}
    axes.annotate("", (r + SCALE * tip)[:2], (r + SCALE * tail)[:2], arrowprops=arrow, zorder=4)
    label(name, r + SCALE * (tail + tip) / 2 + beside, colour, fontsize=16, weight="bold")
label("the path", [1.15, -0.42])
label("osculating conic:\ntangent to the path", [0.25, 0.78], blue)
label("canonical conic:\nnot tangent", [0.3, 1.48], red)
axes.set_title("One path, two conics, and v = g + Φ", fontsize=15)
axes.set(aspect="equal", xlim=(-0.9, 2.2))
axes.set_axis_off()
figure.savefig(Path(__file__).with_name("gauge.png"), dpi=110)
