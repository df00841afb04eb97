"""What all element sets share: the shape of a conic, its plane, and the ways in which it can degenerate."""

from enum import Enum
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

ROUNDING = 8 * float(np.finfo(float).eps)
"""A dimensionless quantity below this cannot be told from zero."""


class Degeneracy(Enum):
    """A kind of orbit on which some element sets fail."""

    RADIAL = "a radial orbit (zero angular momentum, so no orbital plane)"
    RETROGRADE = "a retrograde equatorial orbit (i = 180°)"
    PARABOLIC = "a parabolic orbit (e = 1)"
    HYPERBOLIC = "a hyperbolic orbit (e > 1)"
    CIRCULAR = "a circular orbit (e = 0)"
    EQUATORIAL = "an equatorial orbit (i = 0)"


class Conic(NamedTuple):
    """The Kepler orbit through a position and a velocity, in quantities that are smooth at e = 0 and i = 0."""

    distance: Array
    speed: Array
    angular_momentum: Array
    h: Array
    p: Array
    e_cos: Array
    """e cos ν, with ν the true anomaly."""
    e_sin: Array
    inverse_a: Array

    @classmethod
    def through(cls, r: Array, g: Array, mu: Array) -> Self:
        distance, angular_momentum = norm(r), jnp.cross(r, g)
        h_squared = angular_momentum @ angular_momentum
        h, p = jnp.sqrt(h_squared), h_squared / mu
        e_cos, e_sin = p / distance - 1, (r @ g) * h / (mu * distance)
        return cls(distance, norm(g), angular_momentum, h, p, e_cos, e_sin, 2 / distance - g @ g / mu)

    @property
    def e(self) -> Array:
        return jnp.sqrt(self.e_cos**2 + self.e_sin**2)

    @property
    def pericentre(self) -> Array:
        return self.p / (1 + self.e)

    def is_degenerate(self, kind: Degeneracy, margin: float = ROUNDING) -> Array:
        x, y, z = self.angular_momentum
        planar = x**2 + y**2 <= (margin * self.h) ** 2
        return {
            Degeneracy.RADIAL: self.h <= margin * self.distance * self.speed,
            Degeneracy.RETROGRADE: planar & (z < 0),
            Degeneracy.PARABOLIC: abs(self.e - 1) <= margin,
            Degeneracy.HYPERBOLIC: self.e > 1,
            Degeneracy.CIRCULAR: self.e <= margin,
            Degeneracy.EQUATORIAL: planar & (z > 0),
        }[kind]

    def equation_of_centre(self) -> Array:
        """True minus mean anomaly on an ellipse."""
        eta = jnp.sqrt(self.p * self.inverse_a)
        kappa = self.p / self.distance
        return 2 * jnp.arctan2(self.e_sin, eta + kappa) + eta * self.e_sin / kappa


class Nudge(NamedTuple):
    """What a small change of the position and the velocity does to the conic: the core of Gauss's equations."""

    forward: Array
    """The transverse displacement, in units of the distance."""
    upward: Array
    roll: Array
    """The turn of the orbital plane about the radius."""
    stretch: Array
    """δh/h."""
    e_cos: Array
    """δ(e cos ν)."""
    e_sin: Array
    binding: Array
    """−p δ(1/a)."""

    @classmethod
    def of(cls, dr: Array, dg: Array, p: Array, kappa: Array, e_sin: Array, mu: Array) -> Self:
        """`dr` and `dg` are in radial, transverse and normal components, and kappa = 1 + e cos ν."""
        (x_r, x_t, x_n), (v_r, v_t, v_n) = dr * (kappa / p), dg * jnp.sqrt(p / mu)
        stretch = x_r + (v_t - e_sin * x_t) * (1 / kappa)
        return cls(
            forward=x_t,
            upward=x_n,
            roll=(v_n - e_sin * x_n) * (1 / kappa),
            stretch=stretch,
            e_cos=kappa * (2 * stretch - x_r),
            e_sin=v_r + kappa * x_t + e_sin * stretch,
            binding=2 * (kappa * (x_r + v_t) + e_sin * v_r),
        )

    def tilts(self, cos: Array, sin: Array) -> tuple[Array, Array]:
        """Return the plane's turns about a reference axis in it, and about the axis 90° ahead of that.

        `cos` and `sin` are those of the body's angle from the reference axis.
        """
        return self.roll * cos + self.upward * sin, self.roll * sin - self.upward * cos


def norm(vector: Array) -> Array:
    return jnp.sqrt(vector @ vector)


def kepler_acceleration(r: Array, mu: Array) -> Array:
    return -(mu / jnp.sqrt((r * r).sum(axis=-1)) ** 3)[..., None] * r


def wrap(angle: Array) -> Array:
    """The same angle in [−π, π], reduced by the true 2π rather than by the double nearest to it."""
    return jnp.where(abs(angle) <= jnp.pi, angle, jnp.arctan2(jnp.sin(angle), jnp.cos(angle)))


def angle_or_zero(sine: Array, cosine: Array, undefined: Array) -> Array:
    """An angle that is zero by convention where it is undefined, with a finite derivative there too."""
    return jnp.arctan2(jnp.where(undefined, 0.0, sine), jnp.where(undefined, 1.0, cosine))


def node_and_latitude(r: Array, conic: Conic) -> tuple[Array, Array, Array]:
    """The inclination, the longitude of the node and the argument of latitude.

    A planar orbit has its node on the x axis. Near i = 0 the tilt keeps all its digits however small it is, so the
    convention applies at zero alone; near 180° it applies within the rounding of π.
    """
    x, y, z = conic.angular_momentum / conic.h
    planar = ((x == 0) & (y == 0)) | conic.is_degenerate(Degeneracy.RETROGRADE, ROUNDING / 4)
    sin_i = jnp.where(planar, 0.0, jnp.hypot(jnp.where(planar, 1.0, x), y))
    scale = 1 / jnp.where(planar, 1.0, sin_i)
    node = jnp.array([jnp.where(planar, 1.0, -y * scale), jnp.where(planar, 0.0, x * scale), 0.0])
    ahead = jnp.cross(jnp.array([x, y, z]), node)
    return jnp.arctan2(sin_i, z), jnp.arctan2(node[1], node[0]), jnp.arctan2(r @ ahead, r @ node)


def tilt(angular_momentum: Array) -> tuple[Array, Array]:
    """tan(i/2) (cos Ω, sin Ω), to full precision up to i = 180°."""
    x, y, z = angular_momentum
    larger = norm(angular_momentum) + jnp.where(z < 0, -z, z)
    one_plus_cos = jnp.where(z < 0, (x**2 + y**2) / larger, larger)
    return -y / one_plus_cos, x / one_plus_cos


def equinoctial_axes(h: Array, k: Array) -> Array:
    """As rows: the x, y and z axes, turned about the line of nodes by the tilt (h, k)."""
    scale = 2 / (1 + h**2 + k**2)
    hh, hk, kk = scale * h * h, scale * h * k, scale * k * k
    return jnp.array([[1 - kk, hk, -scale * k], [hk, 1 - hh, scale * h], [scale * k, -scale * h, scale - 1]])


def rotate(x: Array, y: Array, angle: Array) -> tuple[Array, Array]:
    """Turn two components anticlockwise. Given two axes and −angle, turn the axes anticlockwise."""
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    return cos * x - sin * y, sin * x + cos * y
