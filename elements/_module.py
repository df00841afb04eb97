"""The base of every value in the library."""

import equinox as eqx


class Module(eqx.Module):
    """An Equinox module with Python's own bound methods.

    Equinox wraps a method in a new pytree at each access, for 20 µs, which would be half the cost of a short propagation.
    """

    __getattribute__ = object.__getattribute__
