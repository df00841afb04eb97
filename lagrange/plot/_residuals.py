"""The picture of a fit."""

from typing import Any

import numpy as np

from .._dynamics.format import readable
from ..fitting import Fit
from ._style import axis_unit, colour, headed, panels


def residuals(result: Fit, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
    """Draw the radial, transverse and normal residuals, and their length, on four axes. Gives the figure."""
    given, parts, axes = axes is not None, result.orbital_residuals(), panels(4, axes, height=2.4)
    curves = dict(zip(("radial", "transverse", "normal"), parts.T, strict=True)) | {
        "distance": np.linalg.norm(parts, axis=1)
    }
    time_label, time_scale = axis_unit("time", result.times / 2, "s", si)
    for k, (panel, (name, values)) in enumerate(zip(axes, curves.items(), strict=True)):
        label, scale = axis_unit(name, 10 * parts, "m", si)
        panel.plot(result.times / time_scale, values / scale, ".", markersize=2, color=colour((k + 1) % 4))
        panel.set(xlabel=time_label, ylabel=label)
    heading = f"Observed less computed positions: {readable(result.rms, 'm', si)} RMS"
    heading += "" if result.converged else ", not converged"
    return headed(axes, given, heading, title)
