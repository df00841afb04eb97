"""Pictures of results, on Matplotlib axes."""

from ._budget import budget
from ._comparison import comparison
from ._residuals import residuals

__all__ = ["budget", "comparison", "residuals"]
