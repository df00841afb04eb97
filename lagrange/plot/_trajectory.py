"""The picture of a trajectory's elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elements import ElementSet, Kepler
from gauges import Gauge

from .._dynamics.arguments import require, require_gauges
from .._perturbations.base import unique_names
from .._propagation.trajectory import Trajectory
from ._style import axis_unit, gauge_styles, headed, panels


def trajectory(
    path: Trajectory,
    axes: Any = None,
    *,
    elements: type[ElementSet] = Kepler,
    gauges: Sequence[Gauge] | None = None,
    si: bool | None = None,
    title: str | None = None,
) -> Any:
    """Draw each orbital element against time, with one curve for each gauge.

    Args:
        path: What `propagate` returned. Each orbit of a batch, and each body, gets a curve.
        axes: Matplotlib axes to draw on, one for each number of the element set. By default a new figure is made.
        elements: The element set to show.
        gauges: The gauges to show. The default is the trajectory's own.
        si: Whether to take the numbers as SI, and label the axes in readable units. By default they are taken so
            if the system has an epoch.
        title: A title, which is set as plain text.

    Returns:
        The Matplotlib figure.
    """
    gauges, si = checked(path, gauges), path.system.reference is not None if si is None else si
    names = unique_names([f"{gauge.name} gauge" for gauge in gauges])
    values = [np.moveaxis(np.asarray(path.to(elements, gauge).as_vector()), path.status.ndim, 0) for gauge in gauges]
    labels, styles = coordinates(elements), gauge_styles(gauge.name for gauge in gauges)
    given, order, axes = axes is not None, np.argsort(path.times), panels(len(labels), axes)
    time_label, time_scale = axis_unit("time", np.asarray(path.times) / 2, "s", si)
    for n, (panel, (label, unit)) in enumerate(zip(axes, labels, strict=True)):
        curves = np.array([each[order, ..., n].reshape(len(order), -1) for each in values])
        label, scale = axis_unit(label, 1.0 if unit == "rad" else np.nan_to_num(curves), unit, si)
        lines = [
            panel.plot(np.asarray(path.times)[order] / time_scale, curve / scale, label=name, **style)[0]
            for name, curve, style in zip(names, curves, styles, strict=True)
        ]
        if np.ptp(curves) < 1e-10 * abs(curves).max():  # otherwise rounding error would fill the panel
            panel.set_ylim(*sorted(curves.mean() / scale * np.array([0.9, 1.1])))
        if np.ptp(curves) > 1e-6 * abs(curves).max():  # whole values are then short enough, and easier to read
            panel.ticklabel_format(axis="y", useOffset=False)
        panel.set_ylabel(label)
    for panel in axes[-2:]:
        panel.set_xlabel(time_label)
    return headed(axes, given, f"{elements.__name__} elements", title, lines)


def checked(path: Trajectory, gauges: Sequence[Gauge] | None) -> Sequence[Gauge]:
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    if path.times.ndim != 1 or not len(path.times):
        raise ValueError("only a trajectory with one list of times can be drawn: give propagate some, outside jax.vmap")
    require_gauges(gauges := [path.gauge] if gauges is None else gauges)
    return gauges


def coordinates(elements: type[ElementSet]) -> list[tuple[str, str]]:
    """The name and the unit of each number of the set."""
    shapes = elements._shapes()
    return [
        (" ".join([name, *("xyz"[k] if shapes[name] == (3,) else str(k) for k in index)]), elements._unit(name))
        for name in elements.field_names()
        for index in np.ndindex(shapes[name])
    ]
