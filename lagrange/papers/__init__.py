"""The closed forms of the papers that the library implements, to hold against its engine. One module for each."""

from . import chashchina, efroimsky, iorio

__all__ = ["chashchina", "efroimsky", "iorio"]
