"""The picture of an orbit's uncertainty."""

from typing import Any

import numpy as np
from matplotlib import pyplot as plt

from .._dynamics.format import readable
from .._uncertainty import Uncertainty
from ._style import axis_unit, colour, gauge_style, headed, panels

_SIGMAS = 3
"""The size of the Cartesian ellipse that is drawn, in standard deviations."""


def cloud(
    uncertainty: Uncertainty,
    axes: Any = None,
    *,
    index: int = -1,
    count: int = 1000,
    seed: Any = 0,
    si: bool | None = None,
    title: str | None = None,
) -> Any:
    """Draw a sample of the cloud of possible positions, in the plane of the orbit.

    The samples curve along the orbit. Beside them is the straight ellipse that the same covariance describes in
    Cartesian coordinates. The two axes have different scales, since a cloud is far longer than it is thick.

    Args:
        uncertainty: What `propagate_covariance` returned.
        axes: One Matplotlib axes to draw on. By default a new figure is made.
        index: Which of the trajectory's times to show. The default is the last.
        count: The number of samples.
        seed: The seed of the random numbers.
        si: Whether to take the numbers as SI, and label the axes in readable units. By default they are taken so if the
            system has an epoch.
        title: A title, which is set as plain text.

    Returns:
        The Matplotlib figure.
    """
    path, samples = uncertainty.path, np.asarray(uncertainty.sample(count, index, seed).position)
    r, v, given = np.asarray(path.position)[index], np.asarray(path.velocity)[index], axes is not None
    si = getattr(path.system, "reference", None) is not None if si is None else si
    (panel,) = panels(1, axes if given else plt.subplots(figsize=(7.5, 4.5), layout="constrained")[1])

    # The first direction is the velocity. The second is across it and away from the centre, unless the orbit is radial.
    plane = np.linalg.qr(np.column_stack([v, r]))[0]
    plane *= np.where([v @ plane[:, 0] < 0, r @ plane[:, 1] < 0], -1, 1)
    points, turn = (samples - r) @ plane, np.linspace(0, 2 * np.pi, 200)
    directions, lengths, _ = np.linalg.svd(plane.T @ uncertainty._root[index, :3], full_matrices=False)
    ellipse = _SIGMAS * np.column_stack([np.cos(turn), np.sin(turn)]) * lengths @ directions.T
    x_label, x_scale = axis_unit("offset along the velocity", points[:, 0], "m", si)
    y_label, y_scale = axis_unit("offset outwards, across the velocity", points[:, 1], "m", si)
    points, ellipse = points / [x_scale, y_scale], ellipse / [x_scale, y_scale]
    lines = [
        *panel.plot(
            *points.T, ".", markersize=2.5, color=gauge_style(uncertainty.gauge)["color"], label=f"{count:,} samples"
        ),
        *panel.plot(*ellipse.T, color="0.5", linewidth=1.3, label=f"Cartesian ellipse of {_SIGMAS}σ"),
        *panel.plot(0, 0, "+", color=colour(0), markersize=9, label="most likely position"),
    ]
    panel.set(xlabel=x_label, ylabel=y_label)
    heading = f"The cloud at t = {readable(uncertainty.times[index], 's', si)}, in {uncertainty._name}"
    return headed([panel], given, heading, title, lines)
