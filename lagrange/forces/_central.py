"""Departures from the inverse square."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from elements.internal import norm

from .._perturbations.base import Perturbation


class PowerLaw(Perturbation):
    """A central force per unit mass, `strength` × (r/`radius`)^`exponent`, which points outwards if it is positive.

    Its disturbing function is zero at `radius`.
    """

    strength: Array
    exponent: Array
    radius: Array

    name = "power_law"
    units: ClassVar = {"strength": "m/s2", "exponent": "", "radius": "m"}

    def __init__(self, strength: Any, exponent: Any, radius: Any = 1) -> None:
        self.strength, self.exponent = self._checked("strength", strength), self._checked("exponent", exponent)
        self.radius = self._positive("radius", radius)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        logarithm, power = jnp.log(norm(r) / self.radius), self.exponent + 1
        near = abs(power) < 1e-8  # the force is nearly 1/r, whose integral is the logarithm
        away = jnp.where(near, 1.0, power)
        integral = jnp.where(near, logarithm * (1 + power * logarithm / 2), (jnp.exp(away * logarithm) - 1) / away)
        return self.strength * self.radius * integral


class Yukawa(Perturbation):
    """A short-ranged fifth force, with the disturbing function R = strength μ exp(−r/length)/r.

    `strength` is relative to gravity, and `length` is the range, as in Fischbach & Talmadge's parametrisation.
    """

    strength: Array
    length: Array

    name = "yukawa"
    units: ClassVar = {"strength": "", "length": "m"}

    def __init__(self, strength: Any, length: Any) -> None:
        self.strength, self.length = self._checked("strength", strength), self._positive("length", length)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self.strength * mu * jnp.exp(-norm(r) / self.length) / norm(r)
