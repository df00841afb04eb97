"""What all plots share: colours, units on the axes, and the grid of panels."""

import math
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from .._dynamics.format import readable_unit

_COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
_DASHES = ("-", "-", (0, (3, 3)), ":", "-.")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def radius_of_view(positions: Any) -> float:
    return float(np.linalg.norm(positions, axis=-1).max())


def line_style(index: int) -> dict[str, Any]:
    """Dashes differ too, so that a curve that lies on another leaves it visible."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.3}


def axis_unit(label: str, values: Any, unit: str, si: bool) -> tuple[str, float]:
    """The label with a unit that suits the values, and that unit's size."""
    name, scale = readable_unit(float(np.abs(values).max()), unit, si)
    return f"{label} ({name})" if name else label, scale


def panels(count: int, axes: Any, height: float = 1.9) -> list[Axes]:
    """The user's axes, or a new figure's in two columns."""
    if axes is None:
        rows = math.ceil(count / 2)
        axes = plt.subplots(rows, 2, figsize=(10, 0.8 + height * rows), layout="constrained", squeeze=False)[1]
        for spare in axes.flat[count:]:
            spare.remove()
    if len(flat := list(np.ravel(axes))) < count:
        raise ValueError(f"axes must hold {count} Matplotlib axes, one for each panel, but holds {len(flat)}")
    return flat[:count]


def headed(axes: list[Axes], given: bool, heading: str, title: str | None, lines: Any = ()) -> Any:
    """Add the heading and a legend of `lines`, as plain text, and return the figure. A user's own keeps its title."""
    figure, text = axes[0].get_figure(root=True), f"{title}\n{heading}" if title else heading
    assert figure is not None
    if given:
        axes[0].set_title(text, parse_math=False, loc="left", fontsize="medium")
    else:
        figure.suptitle(text, parse_math=False)
    if len(lines):
        place: Any = {"fontsize": "small"} if given else {"loc": "outside lower center", "ncols": 4}
        legend = (axes[-1] if given else figure).legend(
            lines, [each.get_label() for each in lines], frameon=False, **place
        )
        for label in legend.get_texts():
            label.set_parse_math(False)
    return figure
