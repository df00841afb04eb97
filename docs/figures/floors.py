"""Draws floors.png, the layout of the code."""

from pathlib import Path

from matplotlib import pyplot as plt

FLOORS = [
    ("lagrange_runtime", "how a traced function is run; it knows no astronomy"),
    ("elements", "the geometry of two bodies"),
    ("gauges", "the split of the velocity, v = g + Φ"),
    ("constants, bodies ← _perturbations ← _dynamics", "a system, and its planetary equations"),
    ("_integrate", "the numerical method"),
    ("_propagation", "a run as a user asks for it, and its result"),
    ("_secular ← symbolic, gyroscope", "theories that are built on the equations"),
    ("sky ← _files ← _uncertainty ← forces, fitting, ensembles", "the real sky, its files and its forces"),
    ("_scenarios ← io", "scenarios and stored results"),
    ("papers ← plot, testing ← explorer ← cli", "what people see and call"),
]

figure, axes = plt.subplots(figsize=(7, 6.4), layout="constrained")
for level, (names, job) in enumerate(FLOORS):
    axes.barh(level, 1, 0.9, color="#f6e3c5" if level < 3 else "#d9e6f2")
    axes.text(0.02, level + 0.17, names, family="monospace", fontsize=10.5, weight="bold", va="center")
    axes.text(0.02, level - 0.2, job, fontsize=11, va="center")
axes.annotate("", (1.04, -0.45), (1.04, 9.45), arrowprops={"arrowstyle": "-|>", "color": "black"})
axes.text(1.055, 4.5, "imports run downwards", rotation=-90, va="center", fontsize=11)
axes.set(xlim=(0, 1.1), ylim=(-0.5, 9.5))
axes.set_axis_off()
figure.savefig(Path(__file__).with_name("floors.png"), dpi=110)
