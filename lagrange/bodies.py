"""Central bodies, in SI units and in their own equatorial axes."""

from typing import Any, ClassVar

from jax import Array

from lagrange_runtime import Module, as_array, as_positive

__all__ = ["EARTH", "SUN", "Body"]


class Body(Module):
    """The constants of a central body.

    Attributes:
        mu: Newton's constant times the mass.
        radius: The equatorial radius to which `j2` refers.
        j2: The oblateness coefficient.
        spin: The body's whole angular momentum, as a vector. It is not an angular velocity, nor per unit mass.
        rotation_rate: The angular velocity, in radians per unit time.
    """

    mu: Array
    radius: Array
    j2: Array
    spin: Array
    rotation_rate: Array

    units: ClassVar = {"mu": "m3/s2", "radius": "m", "j2": "", "spin": "kg m2/s", "rotation_rate": "rad/s"}

    def __init__(self, mu: Any, radius: Any, j2: Any = 0, spin: Any = (0, 0, 0), rotation_rate: Any = 0) -> None:
        self.mu = as_positive(mu, "mu", unit=self.units["mu"])
        self.radius = as_positive(radius, "radius", unit=self.units["radius"])
        self.j2 = as_array(j2, "j2", unit=self.units["j2"], shape=())
        self.spin = as_array(spin, "spin (the angular momentum vector)", unit=self.units["spin"], shape=(3,))
        self.rotation_rate = as_array(rotation_rate, "rotation_rate", unit=self.units["rotation_rate"], shape=())


EARTH = Body(mu=3.986004418e14, radius=6_378_137.0, j2=1.08262668e-3, spin=(0, 0, 5.86e33), rotation_rate=7.292115e-5)
"""The Earth. Its μ, radius and rotation rate are those of WGS 84, and its J2 is that of EGM96. Its spin is the value
that the LAGEOS frame-dragging analyses use."""

SUN = Body(mu=1.3271244e20, radius=6.96e8, j2=2.25e-7, spin=(0, 0, 1.90e41), rotation_rate=2.8653e-6)
"""The Sun. Its μ is the IAU 2015 nominal value. Its J2, the radius for J2 and its spin are as in Park et al. 2017, and
it rotates in Carrington's period of 25.38 days."""
