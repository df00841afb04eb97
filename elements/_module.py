"""The base of every value in the library."""

import equinox as eqx


class Module(eqx.Module):
    """An Equinox module with Python's own bound methods.

    Equinox wraps a method in a new pytree at each access. At 20 µs each, that is half the cost of a short run.
    """

    __getattribute__ = object.__getattribute__
