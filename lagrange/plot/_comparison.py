"""The picture of a comparison of gauges."""

from typing import Any

import numpy as np

from .._propagation.compare import Comparison
from ._style import axis_unit, gauge_styles, headed, panels


def comparison(result: Comparison, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
    """Draw each element's difference from the reference gauge, then the distance between the runs and their drift.

    Args:
        result: What `compare` returned.
        axes: One for each field of the set, and two more. By default a new figure is made.
        si: Take the numbers to be SI, and label the axes in readable units.
        title: Set as plain text above the panels.

    Returns:
        The Matplotlib figure.
    """
    if result.drift[result.reference].ndim > 1:
        raise ValueError(
            "a comparison of several orbits cannot be plotted: compare one, or plot its element_difference"
        )
    others = list(result.trajectories)[1:] or [result.reference]
    curves = []
    for field in result.elements.field_names():
        values = {name: result.element_difference[name][field] for name in others}
        values = {name: np.linalg.norm(value, axis=-1) if value.ndim > 1 else value for name, value in values.items()}
        curves.append((f"Δ {field}", result.elements._unit(field), values))
    curves.append(("distance apart", "m", {name: result.position_difference[name] for name in others}))
    curves.append(("gauge drift", "m/s", result.drift))

    given, order, axes = axes is not None, np.argsort(result.times), panels(len(curves), axes)
    time_label, time_scale = axis_unit("time", result.times / 2, "s", si)
    styles = dict(zip(result.trajectories, gauge_styles(result.trajectories), strict=True))
    for panel, (label, unit, values) in zip(axes, curves, strict=True):
        label, scale = axis_unit(label, list(values.values()), unit, si)
        for name, value in values.items():
            panel.plot(result.times[order] / time_scale, value[order] / scale, label=name, **styles[name])
        panel.set_ylabel(label)
    for panel in axes[-2:]:
        panel.set_xlabel(time_label)

    heading = f"{result.elements.__name__} elements in each gauge, minus those in the {result.reference} gauge"
    return headed(axes, given, heading, title, axes[-1].lines[-len(styles) :])
