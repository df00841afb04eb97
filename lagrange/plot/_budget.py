"""The picture of a gyroscope's budget."""

from typing import Any

import numpy as np

from ..gyroscope import Budget
from ..gyroscope._budget import drift_axes
from ._style import axis_unit, line_style, panels


def budget(
    result: Budget,
    axes: Any = None,
    *,
    guide_star: tuple[Any, Any] | None = None,
    measured: Any = None,
    si: bool = False,
    title: str | None = None,
) -> Any:
    """Draw the angle through which each effect turns a gyroscope's spin, and a bar for each effect's mean rate.

    Args:
        result: What `gyroscope.budget` returned.
        axes: Matplotlib axes to draw on: three with a guide star, and two without. By default a new figure is made.
        guide_star: The right ascension and the declination, in radians, of the star at which the spin points. The
            drift is then split into its parts to the north and to the east.
        measured: A 2×2 array, with the measured rates of drift to the north and to the east in its first row, and
            their uncertainties in its second. They are drawn as grey bands, with the signs of the computed drifts.
        si: Whether to take the numbers as SI, and label the axes in readable units.
        title: A title, which is set as plain text above the panels.

    Returns:
        The Matplotlib figure.
    """
    if guide_star is None:
        curves = {"angle": {name: np.linalg.norm(angle, axis=-1) for name, angle in result.angles.items()}}
    else:
        columns = zip(("drift to the north", "drift to the east"), drift_axes(*guide_star).T, strict=True)
        curves = {label: {name: angle @ axis for name, angle in result.angles.items()} for label, axis in columns}
    *drifts, bars = panels(len(curves) + 1, axes, height=3.4)
    order, styles = np.argsort(result.times), {name: line_style(k) for k, name in enumerate(result.angles)}
    times, (time_label, time_scale) = result.times[order], axis_unit("time", result.times / 2, "s", si)
    for k, (panel, (label, angles)) in enumerate(zip(drifts, curves.items(), strict=True)):
        label, scale = axis_unit(label, list(angles.values()), "rad", si)
        for name, angle in angles.items():
            panel.plot(times / time_scale, (angle[order] - angle[order[0]]) / scale, label=name, **styles[name])
        if measured is not None and guide_star is not None:
            main = max(angles.values(), key=np.ptp)[order]
            (rate, error), elapsed = np.asarray(measured)[:, k], (times - times[0]) / scale
            rate = np.copysign(rate, main[-1] - main[0])
            band = (rate - error) * elapsed, (rate + error) * elapsed
            panel.fill_between(times / time_scale, *band, color="0.8", label="measured")
        panel.set(xlabel=time_label, ylabel=label)

    sizes = np.linalg.norm(list(result.rates.values()), axis=-1)
    label, scale = axis_unit("mean rate", np.median(sizes), "rad/s", si)
    bars.barh(
        range(len(sizes)), sizes / scale, color=[style["color"] for style in styles.values()], log=bool(sizes.any())
    )
    bars.set(xlabel=label, yticks=[])
    bars.invert_yaxis()

    figure = bars.get_figure(root=True)
    assert figure is not None
    legend = bars.legend(
        *drifts[0].get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1.1, 0.5), frameon=False
    )
    legend.set_in_layout(guide_star is None)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(title or "Precession of a gyroscope", parse_math=False)
    return figure
