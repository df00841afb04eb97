"""The drag of an atmosphere (Montenbruck & Gill, *Satellite Orbits*, section 3.5)."""

from collections.abc import Callable
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from elements.internal import norm
from lagrange_runtime import Module, UserFunction, as_positive

from .._perturbations.base import Perturbation


class ExponentialAtmosphere(Module):
    """Air whose density falls by a factor e in each `scale_height`.

    It has the given `density` at the distance `radius` from the centre.
    """

    density: Array
    radius: Array
    scale_height: Array

    def __init__(self, density: Any, radius: Any, scale_height: Any) -> None:
        self.density, self.radius = (
            as_positive(density, "density", unit="kg/m3"),
            as_positive(radius, "radius", unit="m"),
        )
        self.scale_height = as_positive(scale_height, "scale_height", unit="m")

    def __call__(self, r: Array, t: Array) -> Array:
        return self.density * jnp.exp((self.radius - norm(r)) / self.scale_height)


class AtmosphericDrag(Perturbation):
    """The drag of an atmosphere that turns at `angular_velocity`.

    The force per unit mass is −½ C_D (A/m) ρ |u| u, where u is the velocity through the air, C_D is the
    `drag_coefficient` and A/m is the `area_to_mass` ratio. The `density` ρ is an `ExponentialAtmosphere`, or any
    function `density(r, t, **parameters)`.
    """

    density: ExponentialAtmosphere | UserFunction
    area_to_mass: Array
    drag_coefficient: Array
    angular_velocity: Array

    name = "drag"
    units: ClassVar = {"area_to_mass": "m2/kg", "drag_coefficient": "", "angular_velocity": "rad/s"}

    def __init__(
        self,
        density: Callable[..., Any],
        area_to_mass: Any,
        drag_coefficient: Any = 2.2,
        angular_velocity: Any = (0, 0, 0),
        **parameters: Any,
    ) -> None:
        own = isinstance(density, ExponentialAtmosphere) and not parameters
        self.density = density if own else UserFunction(density, ("r", "t"), parameters, "the density")  # type: ignore[assignment]
        self.area_to_mass = self._positive("area_to_mass", area_to_mass)
        self.drag_coefficient = self._checked("drag_coefficient", drag_coefficient)
        self.angular_velocity = self._checked("angular_velocity", angular_velocity, (3,))

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        density = self.density((), r, t) if isinstance(self.density, UserFunction) else self.density(r, t)
        wind = v - jnp.cross(self.angular_velocity, r)
        return -self.drag_coefficient * self.area_to_mass * density * norm(wind) / 2 * wind
