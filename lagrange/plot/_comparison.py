"""The picture of a comparison of gauges."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import pyplot as plt

from elements import Kepler, KeplerAtEpoch

from .._dynamics.agreement import why_gauges_agree
from .._dynamics.format import readable
from .._propagation.compare import Comparison
from ._geometry import is_rounding, length, own_conic_velocity
from ._scene import Scene
from ._style import axis_unit, gauge_styles, headed, panels

_WORDS = {
    "a": "semi-major axis a",
    "e": "eccentricity e",
    "i": "inclination i",
    "raan": "longitude of the node Ω",
    "argp": "argument of pericentre ω",
    "mean_anomaly": "mean anomaly M",
}
"""The names of Kepler's elements. Each ends with its symbol."""


def comparison(result: Comparison, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
    """Draw one path with the conic of each gauge, and the differences between the gauges against time.

    There is a panel for each element, which shows its value in each gauge minus that in the first. The last two panels
    show errors of integration: the distance between the computed positions, and how far each run strays from its own
    gauge condition v = g + Φ. If the conics are too close to tell apart, Φ is enlarged, and the picture says by how
    much. The panels always show the true values.

    Args:
        result: What `compare` returned, for a single orbit.
        axes: Matplotlib axes to draw on: one for each field of the element set, and two more. The path and the conics
            are then left out. By default a new figure is made.
        si: Whether to take the numbers as SI, and label the axes in readable units.
        title: A title, which is set as plain text above the panels.

    Returns:
        The Matplotlib figure.
    """
    if result.drift[result.reference].ndim > 1:
        raise ValueError(
            "a comparison of several orbits cannot be plotted: compare one orbit, or plot the arrays in the result's "
            "element_difference yourself"
        )
    count = len(result.elements.field_names()) + 2
    heading = f"{result.elements.__name__} elements in each gauge, minus those in the {result.reference} gauge"
    if axes is not None:
        axes = panels(count, axes)
        _differences(result, axes, si)
        return headed(axes, True, heading, title, axes[-1].lines[-len(result.trajectories) :])

    # The layout is fixed, because Matplotlib's automatic one would double the time that the figure takes.
    figure = plt.figure(figsize=(14, 8.2))
    grid = figure.add_gridspec(math.ceil(count / 2), 2, left=0.535, right=0.985, bottom=0.07, top=0.85, hspace=0.6)
    grid.update(wspace=0.32)
    axes = [figure.add_subplot(grid[k]) for k in range(count)]
    for panel, words in zip(axes, _differences(result, axes, si), strict=True):
        panel.set_title(words, loc="right", fontsize="medium")
    figure.suptitle(title or "One orbit in several gauges", fontsize="x-large", parse_math=False)
    figure.text(0.75, 0.905, heading, ha="center", fontsize="large", parse_math=False)
    _orbit(result, figure, si)
    return figure


def _differences(result: Comparison, axes: list[Any], si: bool) -> list[str]:
    """Draw the panels, and give the meaning of each in words."""
    known, words = _WORDS if issubclass(result.elements, Kepler | KeplerAtEpoch) else {}, []
    others, curves = list(result.trajectories)[1:] or [result.reference], []
    for field in result.elements.field_names():
        values = {name: result.element_difference[name][field] for name in others}
        values = {name: length(value) if value.ndim > 1 else value for name, value in values.items()}
        words.append(known.get(field, field.replace("_", " ")))
        curves.append((f"Δ {known[field][-1] if field in known else field}", result.elements._unit(field), values))
    curves.append(("distance apart", "m", {name: result.position_difference[name] for name in others}))
    curves.append(("gauge drift", "m/s", result.drift))

    order, (time_label, time_scale) = np.argsort(result.times), axis_unit("time", result.times / 2, "s", si)
    styles = dict(zip(result.trajectories, gauge_styles(result.trajectories), strict=True))
    for panel, (label, unit, values) in zip(axes, curves, strict=True):
        label, scale = axis_unit(label, list(values.values()), unit, si)
        for name, value in values.items():
            panel.plot(result.times[order] / time_scale, value[order] / scale, label=name, **styles[name])
        panel.set_ylabel(label)
    for panel in axes[-2:]:
        panel.set_xlabel(time_label)
    return [*words, "error: the paths' separation", "error: departure from v = g + Φ"]


def _orbit(result: Comparison, figure: Any, si: bool) -> None:
    """Draw the path and the conics in the left half of the figure, with the words that explain them."""
    paths, first = result.trajectories, result.trajectories[result.reference]
    # Each Φ comes from one run alone, so that the error of integration is not enlarged with it.
    phis = {name: np.asarray(path.velocity) - own_conic_velocity(path) for name, path in paths.items()}
    v = np.asarray(first.velocity)
    scene = Scene(first, {name: v - phi * (not is_rounding(phi, v)) for name, phi in phis.items()}, si)
    index, factor = scene.make_telling()
    panel = figure.add_axes((0.06, 0.275, 0.39, 0.615))
    if scene.has_plane:
        lines = scene.draw(panel, index, fitted=True)
        panel.set_title(scene.heading(index))
    else:
        lines = figure.axes[-2].lines
        panel.set_axis_off()
        panel.text(0.5, 0.5, "The motion is radial, so it has no plane to draw.", ha="center")
    place = {"loc": "upper center", "bbox_to_anchor": (0.25, 0.215), "ncols": 4, "handlelength": 3.2}
    legend = figure.legend(lines, [line.get_label() for line in lines], frameon=False, columnspacing=1.2, **place)
    for label in legend.get_texts():
        label.set_parse_math(False)

    words = ["Each gauge splits the true velocity as v = g + Φ. Its conic passes through the body with the velocity g."]
    if factor > 1:
        largest = readable(max(float(length(phi[index])) for phi in phis.values()), "m/s", si)
        panel.text(0.02, 0.98, f"Φ enlarged {factor:,.0f} times", transform=panel.transAxes, va="top", weight="bold")
        words.append(f"The true Φ is only {largest} here, so it is drawn {factor:,.0f} times too large.")
        words.append("The panels on the right show the true differences.")
    paragraphs = " ".join(words), why_gauges_agree(first.system, [path.gauge for path in paths.values()])
    text = "\n".join(textwrap.fill(each, 92, break_on_hyphens=False) for each in paragraphs if each)
    figure.text(0.02, 0.015, text, va="bottom", linespacing=1.3)
