"""What all plots share: colours, units on the axes, and the grid of panels."""

import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from gauges import Gauge

from .._dynamics.format import readable_unit

_COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
"""Okabe and Ito's palette, whose colours colour-blind readers can tell apart."""
_DASHES = ("-", "-", (0, (3, 3)), ":", "-.")

_GAUGES = {
    "osculating": ("#0072B2", "-"),
    "canonical": ("#D55E00", (0, (4, 2))),
    "generalised-lagrange": ("#009E73", (1.5, (1, 2))),
    "truncated-lagrange": ("#56B4E9", (0, (3, 2, 1, 2))),
    "energy": ("#CC79A7", (0, (7, 2, 1, 2))),
    "first ellipse": ("#E69F00", "-"),
    "second ellipse": ("#7B3294", "-"),
}
"""The colour and the dashes of each gauge that the project defines. Black is kept for the physical path. Gauges that
can coincide have different dashes, and a later one is drawn above an earlier one, so that both stay visible."""
_USERS = ("#8C510A", "#332288", "#999933", "#882255", "#44AA99", "#666666")
"""The colours of all other gauges."""


def gauge_style(gauge: Gauge | str) -> dict[str, Any]:
    """The colour and the dashes that a gauge has in every plot, as keywords for Matplotlib's `plot`.

    The osculating gauge is blue, the canonical gauge vermilion, the generalised Lagrange gauge green and the energy
    gauge pink. Black is kept for the physical path. A gauge of your own gets one of six further colours, chosen by
    its name, so that it too looks the same in every figure.

    Args:
        gauge: A gauge, or its name.

    >>> gauge_style("osculating")["color"]
    '#0072B2'
    """
    if not isinstance(gauge, Gauge | str):
        raise ValueError(f"gauge must be a gauge, such as Canonical(), or the name of one, not {gauge!r:.60}")
    return gauge_styles([gauge if isinstance(gauge, str) else gauge.name])[0]


def gauge_styles(names: Iterable[str]) -> list[dict[str, Any]]:
    """The styles of gauges that share a figure. One whose colour is already taken gets the next that is free."""
    styles: list[dict[str, Any]] = []
    for name in names:
        family, first = "energy" if name.startswith("energy(") else name, zlib.crc32(name.encode())
        choices: list[Any] = [_GAUGES[family]] if family in _GAUGES else []
        choices += [(_USERS[(first + k) % len(_USERS)], (0, (3, 1.5))) for k in range(len(_USERS))]
        free = (choice for choice in choices if all(choice[0] != style["color"] for style in styles))
        shade, dashes = next(free, choices[0])
        layer = [*_GAUGES].index(family) if family in _GAUGES else len(_GAUGES)
        styles.append({"color": shade, "linestyle": dashes, "linewidth": 1.5, "zorder": 2 + layer / 100})
    return styles


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def radius_of_view(positions: Any) -> float:
    return float(np.linalg.norm(positions, axis=-1).max())


def line_style(index: int) -> dict[str, Any]:
    """Return a line's colour and dashes. The dashes differ so that a curve on top of another leaves it visible."""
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
    """Add the heading and a legend of `lines`, as plain text, and return the figure.

    If the user has `given` the axes, the heading goes on the first of them, so that the figure keeps its own title.
    """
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
