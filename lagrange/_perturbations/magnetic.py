"""A charged body in a magnetic field."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from .base import Perturbation


class UniformMagneticField(Perturbation):
    """The Lorentz force v × b, with b = `charge_to_mass` × `field`, from ΔL = v · (b × r)/2.

    The orbit precesses at Larmor's angular velocity, −b/2.
    """

    field: Array
    charge_to_mass: Array

    name = "magnetic_field"
    units: ClassVar = {"field": "T", "charge_to_mass": "C/kg"}

    def __init__(self, field: Any, charge_to_mass: Any = 1) -> None:
        self.field = self._checked("field", field, (3,))
        self.charge_to_mass = self._checked("charge_to_mass", charge_to_mass)

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return v @ jnp.cross(self.charge_to_mass / 2 * self.field, r)
