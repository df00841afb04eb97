"""The picture of a fit."""

from typing import Any

import numpy as np

from .._dynamics.format import readable
from ..fitting import Fit, ObservationFit
from ._style import axis_unit, colour, headed, panels


def residuals(result: Fit | ObservationFit, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
    """Draw the residuals of a fit against time.

    Args:
        result: What `fit` or `fit_observations` returned. For `fit` there are four panels: the radial, transverse and
            normal residuals, and their length. For `fit_observations` there is one for each set of observations, which
            shows the residuals divided by their standard deviations.
        axes: Matplotlib axes to draw on, one for each panel. By default a new figure is made.
        si: Whether to take the numbers as SI, and label the axes in readable units.
        title: A title, which is set as plain text.

    Returns:
        The Matplotlib figure.
    """
    if isinstance(result, ObservationFit):
        return _by_name(result, axes, si, title)
    given, parts, axes = axes is not None, result.orbital_residuals(), panels(4, axes, height=2.4)
    curves = dict(zip(("radial", "transverse", "normal"), parts.T, strict=True)) | {
        "distance": np.linalg.norm(parts, axis=1)
    }
    time_label, time_scale = axis_unit("time", result.times / 2, "s", si)
    for k, (panel, (name, values)) in enumerate(zip(axes, curves.items(), strict=True)):
        label, scale = axis_unit(name, 10 * parts, "m", si)
        panel.plot(result.times / time_scale, values / scale, ".", markersize=2, color=colour((k + 1) % 4))
        panel.set(xlabel=time_label, ylabel=label)
    heading = f"Observed minus computed positions: {readable(result.rms, 'm', si)} RMS"
    heading += "" if result.converged else ", not converged"
    return headed(axes, given, heading, title)


def _by_name(result: ObservationFit, axes: Any, si: bool, title: str | None) -> Any:
    given, axes = axes is not None, panels(len(result.observations), axes, height=2.8)
    for panel, (name, observed) in zip(axes, result.observations.items(), strict=True):
        label, scale = axis_unit("time", observed.times / 2, "s", si)
        columns = (result.residuals[name] / observed.sigma).reshape(len(observed.times), -1).T
        panel.axhspan(-1, 1, color="0.92", linewidth=0)
        for k, column in enumerate(columns):
            panel.plot(observed.times / scale, column, ".", markersize=4, color=colour(k + 1), label=f"component {k}")
        panel.set_xlabel(label)
        panel.set_ylabel(f"{name}: residual ÷ σ", parse_math=False)
        if len(columns) > 1:
            panel.legend(frameon=False, fontsize="small")
    heading = f"Observed minus computed: χ² = {result.chi2:.5g}, for {result.degrees_of_freedom} degrees of freedom"
    return headed(axes, given, heading + ", not converged" * (not result.converged), title)
