"""The field of a flattened body."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements._inputs import as_array, is_traced

from .base import Perturbation


class J2(Perturbation):
    """R = μ J₂ radius² (1 − 3 sin²φ)/(2r³), with φ the latitude about `pole`, whose length does not matter."""

    j2: Array
    radius: Array
    pole: Array

    name = "j2"
    units: ClassVar = {"j2": "", "radius": "m", "pole": ""}

    def __init__(self, j2: Any, radius: Any, pole: Any = (0, 0, 1)) -> None:
        self.j2 = self._checked("j2", j2)
        self.radius = self._positive("radius", radius)
        self.pole = as_direction(pole, "pole")

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        inverse_square = 1 / (r @ r)
        sin_squared = (self.pole @ r) ** 2 * inverse_square * (1 / (self.pole @ self.pole))
        return mu * self.j2 * self.radius**2 / 2 * (1 - 3 * sin_squared) * inverse_square * jnp.sqrt(inverse_square)


def as_direction(value: Any, name: str) -> Array:
    direction = as_array(value, name, shape=(3,))
    if not is_traced(direction) and not np.asarray(direction).any():
        raise ValueError(f"{name} must have a direction, but is the zero vector")
    return direction
