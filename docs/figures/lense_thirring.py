"""Draws lense-thirring.png: an integration in two gauges, beside the formulas as Iorio prints them."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler, solve_kepler
from gauges import Canonical, Osculating

e, i, c = 0.3, 0.8, 1e4
start, times = Kepler(1, e, i, 0, 0.6, 0), np.linspace(0, 4 * np.pi, 301)
system, eta = lg.System(1, lg.LenseThirring([0, 0, 1], G=1, c=c)), np.sqrt(1 - e**2)

eccentric = solve_kepler(times, e)
f = eccentric + 2 * np.arctan2(e * np.sin(eccentric), 1 + eta - e * np.cos(eccentric))
node = f + e * np.sin(f)
printed = {
    "a (53): osculating": 0 * f,
    "e (54): osculating": -(eta**2) * np.cos(i) * np.cos(f),
    "i (55): neither": e * (np.cos(i) ** 2 + np.cos(i)) / np.sin(i) * np.cos(f),
    "Ω (56): canonical": node,
    "ω (57): neither": -np.cos(i) * (2 * f + (1 + e**2) / e * np.sin(f) + node),
    "M − nt (58): osculating": eta**3 * np.cos(i) * np.sin(f) / e,
}
secular = np.outer(times, [0, 0, 0, 1, -3 * np.cos(i), 0])

figure, axes = plt.subplots(3, 2, figsize=(7.5, 7), sharex=True, layout="constrained")
for gauge in (Osculating(), Canonical()):
    path = lg.propagate(system, start, times, elements=Kepler, gauge=gauge, initial_gauge=gauge)
    changes = (path.elements.as_vector() - start.as_vector() - np.outer(times, np.eye(6)[5])) * c**2 * eta**3 / 2
    for panel, change in zip(axes.flat, (changes - secular).T, strict=True):
        panel.plot(times / (2 * np.pi), change, label=f"integrated, {gauge.name}", **lg.plot.gauge_style(gauge))
for panel, (title, change), trend in zip(axes.flat, printed.items(), secular.T, strict=True):
    panel.plot(
        times[::5] / (2 * np.pi), (change - change[0] - trend)[::5], "k.", markersize=4, label="Iorio, as printed"
    )
    panel.set_title(title)
figure.supylabel("change ÷ ε, with the steady drift of Ω and ω removed", fontsize=10)
for panel in axes[-1]:
    panel.set_xlabel("revolutions")
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).with_name("lense-thirring.png"), dpi=100)
