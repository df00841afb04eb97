"""Axes that turn or accelerate (Efroimsky & Goldreich, section 3)."""

from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from lagrange_runtime import UserFunction, as_array

from .base import Perturbation, Term


class RotatingFrame(Perturbation):
    """Axes that turn at the angular velocity w, which gives the Coriolis, centrifugal and Euler forces.

    The Lagrangian gains ΔL = v · (w × r) + |w × r|²/2. `rate` is w, resolved in the turning axes. It is a vector, or a
    function `rate(t, **parameters)`. Averaging counts w as small, so the centrifugal term appears at second order.
    """

    rate: Array | UserFunction
    _small: Array | float = eqx.field(repr=False)

    name = "rotating_frame"
    units: ClassVar = {"rate": "rad/s"}

    def __init__(self, rate: Any, **parameters: Any) -> None:
        self.rate, self._small = vector_of_time(rate, "rate", self.units["rate"], parameters), jnp.ones(())

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        carried = self._small * jnp.cross(value_at(self.rate, t), r)
        return (v + carried / 2) @ carried

    def _to_order(self, small: Array) -> Term:
        return Term(1.0, eqx.tree_at(lambda frame: frame._small, self, small))


class AcceleratedFrame(Perturbation):
    """An origin that has the acceleration A, which gives the disturbing function R = −A · r.

    `acceleration` is a vector, or a function of the time.
    """

    acceleration: Array | UserFunction

    name = "accelerated_frame"
    units: ClassVar = {"acceleration": "m/s2"}

    def __init__(self, acceleration: Any, **parameters: Any) -> None:
        self.acceleration = vector_of_time(acceleration, "acceleration", self.units["acceleration"], parameters)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return -value_at(self.acceleration, t) @ r


def vector_of_time(value: Callable[..., Any] | Any, name: str, unit: str, parameters: dict[str, Any]) -> Any:
    if callable(value):
        return UserFunction(value, ("t",), parameters, f"the function given as {name}")
    if parameters:
        raise ValueError(f"{name} is not a function, so it takes no parameters, but got {', '.join(parameters)}")
    return as_array(value, name, unit=unit, shape=(3,))


def value_at(vector: Array | UserFunction, t: Array) -> Array:
    return vector((3,), t) if isinstance(vector, UserFunction) else vector
