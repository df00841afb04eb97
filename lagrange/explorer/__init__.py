"""A page on which to watch one orbit in several gauges."""

from ._page import Explorer, explore

__all__ = ["Explorer", "explore"]
