"""The push of sunlight."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import norm

from .. import constants
from .._perturbations.base import Perturbation
from ..bodies import EARTH, SUN
from ..sky import Track
from ._solar_system import Tracking

_PRESSURE = 4.56e-6
"""The pressure of sunlight at 1 au, in N/m²."""


class RadiationPressure(Tracking):
    """The pressure of sunlight on a sphere (Montenbruck & Gill, *Satellite Orbits*, section 3.4).

    `area_to_mass` is the cross-section divided by the mass, in m²/kg. `reflectivity` is the coefficient C_R, which is 1
    for a body that absorbs all the light. The centre, a sphere of the given `radius`, casts a conical shadow. The
    integrator ends a step at each edge of the umbra and the penumbra.
    """

    track: Track
    area_to_mass: Array
    reflectivity: Array
    radius: Array

    name = "radiation"
    units: ClassVar = {"area_to_mass": "m2/kg", "reflectivity": "", "radius": "m"}

    def __init__(
        self, epoch: Any, area_to_mass: Any, reflectivity: Any = 1, radius: Any = EARTH.radius, centre: str = "Earth"
    ) -> None:
        self.track, self.area_to_mass = Track("Sun", centre, epoch), self._positive("area_to_mass", area_to_mass)
        self.reflectivity, self.radius = self._checked("reflectivity", reflectivity), self._positive("radius", radius)

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        away = r - self.track(t)
        strength = _PRESSURE * constants.AU**2 * self.reflectivity * self.area_to_mass
        return self.sunlight(r, t) * strength / norm(away) ** 3 * away

    def sunlight(self, r: Array, t: Array) -> Array:
        """Return the fraction of the Sun's disc that can be seen from the position `r` at the time `t`."""
        sun, centre, cosine = self._discs(r, t)
        partly = (cosine > _cos_sum(sun, centre)) & (cosine < _cos_sum(sun, -centre))
        a, b = jnp.arcsin(sun), jnp.arcsin(centre)
        c = jnp.where(partly, jnp.arccos(jnp.where(partly, cosine, 0.0)), jnp.maximum(a, b))
        x = (c**2 + a**2 - b**2) / (2 * c)
        y = jnp.sqrt(jnp.maximum(a**2 - x**2, 1e-300))
        hidden = (a**2 * jnp.arctan2(y, x) + b**2 * jnp.arctan2(y, c - x) - c * y) / (np.pi * a**2)
        return 1 - jnp.where(
            partly, hidden, jnp.where(cosine > _cos_sum(sun, centre), jnp.minimum((b / a) ** 2, 1), 0.0)
        )

    def breakpoints(self, r: Array, v: Array, t: Array) -> Array:
        sun, centre, cosine = self._discs(r, t)
        return cosine - jnp.array([_cos_sum(sun, centre), _cos_sum(sun, -centre)])

    def _discs(self, r: Array, t: Array) -> tuple[Array, Array, Array]:
        """The sines of the apparent radii of the Sun and of the centre, and the cosine of the angle between them."""
        away = r - self.track(t)
        centre = jnp.minimum(self.radius / norm(r), 1 - 1e-12)
        return SUN.radius / norm(away), centre, r @ away / (norm(r) * norm(away))


class PoyntingRobertson(Perturbation):
    """The pressure and the drag of the central star's light on a grain of dust (Burns, Lamy & Soter 1979).

    The force per unit mass is (βμ/r²) [(1 − ṙ/c) r̂ − v/c], where `beta` is the ratio of the light's pressure to
    gravity. The pressure is given as the disturbing function −βμ/r, and the drag as a plain force.
    """

    beta: Array
    c: Array

    name = "poynting_robertson"
    units: ClassVar = {"beta": "", "c": "m/s"}

    def __init__(self, beta: Any, *, c: Any = constants.SPEED_OF_LIGHT) -> None:
        self.beta, self.c = self._checked("beta", beta), self._positive("c", c)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return -self.beta * mu / norm(r)

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return -self.beta * mu / (self.c * (r @ r)) * (r @ v / (r @ r) * r + v)


def _cos_sum(first: Array, second: Array) -> Array:
    """The cosine of the sum of two angles, from their sines."""
    return jnp.sqrt((1 - first**2) * (1 - second**2)) - first * second
