"""Pictures of results, on Matplotlib axes."""

from ._comparison import comparison

__all__ = ["comparison"]
