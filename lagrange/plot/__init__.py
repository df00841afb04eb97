"""Pictures of results, on Matplotlib axes."""

from ._budget import budget
from ._comparison import comparison

__all__ = ["budget", "comparison"]
