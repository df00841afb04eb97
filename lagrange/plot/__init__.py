"""Pictures of results, on Matplotlib axes. Each function that draws returns the figure."""

from ._budget import budget
from ._cloud import cloud
from ._comparison import comparison
from ._conics import animation, conics
from ._portrait import phase_portrait
from ._residuals import residuals
from ._secular import secular_rates
from ._style import gauge_style
from ._trajectory import trajectory

__all__ = [
    "animation",
    "budget",
    "cloud",
    "comparison",
    "conics",
    "gauge_style",
    "phase_portrait",
    "residuals",
    "secular_rates",
    "trajectory",
]
