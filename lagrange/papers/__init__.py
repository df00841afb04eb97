"""The closed forms of the papers that the library implements, one module each, to compare with its results."""

from . import chashchina, efroimsky, iorio

__all__ = ["chashchina", "efroimsky", "iorio"]
