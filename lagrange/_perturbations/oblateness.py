"""The field of a flattened body."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import norm
from lagrange_runtime import as_array, is_traced

from .base import Perturbation
from .harmonics import polar_parts


class J2(Perturbation):
    """The flattening of the central body, with the coefficient `j2` and the equatorial `radius`.

    The disturbing function is R = μ J₂ radius² (1 − 3 sin²φ)/(2r³), where φ is the latitude. `pole` points along the
    body's axis, and its length does not matter.
    """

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


class Zonal(Perturbation):
    """The gravity field of a body that is symmetric about its `pole`, to any degree.

    The disturbing function is R = −(μ/r) Σ Jₙ (radius/r)ⁿ Pₙ(sin φ), where φ is the latitude and Pₙ is a Legendre
    polynomial. `j` lists J₂, J₃, … in order, or maps each degree n to its Jₙ.

    >>> Zonal({2: 1e-3, 4: -2e-6}, radius=1).j.tolist()
    [0.001, 0.0, -2e-06]
    """

    j: Array
    radius: Array
    pole: Array

    name = "zonal"
    units: ClassVar = {"j": "", "radius": "m", "pole": ""}

    def __init__(self, j: Any, radius: Any, pole: Any = (0, 0, 1)) -> None:
        if isinstance(j, Mapping):
            if not all(isinstance(degree, int | np.integer) and degree >= 2 for degree in j):
                raise ValueError(f"the degrees in j must be whole numbers from 2 up, not {list(j)}")
            j = [j.get(degree, 0.0) for degree in range(2, max(j, default=0) + 1)]
        self.j = as_array(j, "j", unit="")
        if self.j.ndim != 1 or not self.j.size:
            raise ValueError(f"j must list J2, J3, … in order, but has shape {self.j.shape}")
        self.radius = self._positive("radius", radius)
        self.pole = as_direction(pole, "pole")

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        inverse_square, degree = 1 / (r @ r), len(self.j) + 1
        height = self.pole @ r * inverse_square * (self.radius / norm(self.pole))
        legendre = polar_parts(height, self.radius**2 * inverse_square, degree, 0)[2:, 0]
        return -mu * jnp.sqrt(inverse_square) * (self.j / np.sqrt(2 * np.arange(2, degree + 1) + 1) @ legendre)


def as_direction(value: Any, name: str) -> Array:
    direction = as_array(value, name, shape=(3,))
    if not is_traced(direction) and not np.asarray(direction).any():
        raise ValueError(f"{name} must have a direction, but is the zero vector")
    return direction
