"""The equinoctial elements with the mean longitude, in which averaging is defined."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from lagrange_runtime import compiled

from ._base import ElementSet, Rule, State
from ._equinoctial import TurnedEquinoctial
from ._geometry import Degeneracy, Nudge, equinoctial_axes, norm, wrap
from ._kepler import mean_motion
from ._kepler_equation import eccentric_longitude


class MeanLongitudeSet(ElementSet):
    """`TurnedEquinoctial` with a for p and the mean longitude for the true one. It serves every ellipse."""

    a: Array
    f: Array
    g: Array
    h: Array
    k: Array
    mean_longitude: Array
    sense: Array = eqx.field(default=1.0, metadata={"chart": True})

    fast_angle = "mean_longitude"

    _undefined_for = (Degeneracy.RADIAL, Degeneracy.PARABOLIC, Degeneracy.HYPERBOLIC)

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        """The axes turn at cos i = −0.9. Mean elements jump there at second order, so it is not a round angle."""
        normal = jnp.cross(state.position, state.velocity)
        return cls.of(TurnedEquinoctial._in_axes(state, mu, jnp.where(normal[2] < -0.9 * norm(normal), -1.0, 1.0)))

    @classmethod
    def of(cls, x: TurnedEquinoctial) -> Self:
        eta_squared, kappa, e_sin = 1 - x.f**2 - x.g**2, x._kappa(), x._e_sin()
        eta = jnp.sqrt(eta_squared)
        centre = 2 * jnp.arctan2(e_sin, eta + kappa) + eta * e_sin / kappa
        return cls(x.p / eta_squared, x.f, x.g, x.h, x.k, x.true_longitude - centre, x.sense)

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        return self.equinoctial().to_state(mu)

    def equinoctial(self, true_longitude: Array | None = None) -> TurnedEquinoctial:
        """Return the same point in `TurnedEquinoctial`, keeping whole turns, or the point at `true_longitude`."""
        longitude = self.true_longitude if true_longitude is None else true_longitude
        return TurnedEquinoctial(self.a * self.eta**2, self.f, self.g, self.h, self.k, longitude, self.sense)

    def place(self, position: Array) -> "Place":
        """Return the same point as a `Place`. Its `position` is known, so Kepler's equation need not be solved."""
        origin = Place(self.a, self.f, self.g, self.h, self.k, jnp.ones(()), jnp.zeros(()), self.sense)
        cos, sin, _ = origin._axes() @ position / norm(position)
        return origin._replace(cos=cos, sin=sin)

    @property
    def true_longitude(self) -> Array:
        eccentric = eccentric_longitude(self.mean_longitude, self.f, self.g)
        within_turn = warped(eccentric, jnp.array([self.f, self.g]) / (1 + self.eta))
        return self.mean_longitude + (within_turn - wrap(self.mean_longitude))

    @property
    def eta(self) -> Array:
        return jnp.sqrt(1 - self.f**2 - self.g**2)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(mean_motion(self.a, mu))

    def _recharted(self) -> tuple[Self, Array]:
        """Turn the axes as `TurnedEquinoctial` does. The mean longitude changes by the same angle as the true one."""
        turned, due = TurnedEquinoctial(*self.as_vector(), self.sense)._recharted()
        return self.with_vector(turned.as_vector())._replace(sense=turned.sense), due

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule((self.a > 0) & (self.f**2 + self.g**2 < 1), "the orbit is not bound")


class Place(NamedTuple):
    """A point of an ellipse: the slow elements of a `MeanLongitudeSet`, and the cosine and sine of the true longitude.

    Averages visit many points of each ellipse, so these methods need no trigonometry and no Kepler's equation.
    """

    a: Array
    f: Array
    g: Array
    h: Array
    k: Array
    cos: Array
    sin: Array
    sense: Array

    @compiled
    def state(self, mu: Array) -> tuple[Array, Array]:
        """The position and the Keplerian velocity."""
        (radial, transverse, _), (eta, e_cos, e_sin) = self._axes(), self._shape()
        p = self.a * eta**2
        return p * radial / (1 + e_cos), jnp.sqrt(mu / p) * (e_sin * radial + (1 + e_cos) * transverse)

    @compiled
    def variation(self, dr: Array, dg: Array, mu: Array) -> Array:
        """Gauss's equations: the change of the six elements that moves the position by dr and the velocity by dg."""
        axes, (eta, e_cos, e_sin), cos, sin = self._axes(), self._shape(), self.cos, self.sin
        nudge = Nudge.of(axes @ dr, axes @ dg, self.a * eta**2, 1 + e_cos, e_sin, mu)
        first, second = nudge.tilts(cos, sin)
        ahead, half_sigma = nudge.forward + self.h * second - self.k * first, (1 + self.h**2 + self.k**2) / 2
        return jnp.array(
            [
                self.a / eta**2 * nudge.binding,
                nudge.e_cos * cos + nudge.e_sin * sin - self.g * ahead,
                nudge.e_cos * sin - nudge.e_sin * cos + self.f * ahead,
                half_sigma * first,
                half_sigma * second,
                ahead - self._centre_change(nudge.e_cos, nudge.e_sin) * (1 / (1 + e_cos)) ** 2,
            ]
        )

    def tangent(self, change: Array) -> "Place":
        """The change of each field under a small change of the six elements, which lie on the first axis."""
        (eta, e_cos, _), (da, df, dg, dh, dk, d_longitude) = self._shape(), change
        centre = self._centre_change(df * self.cos + dg * self.sin, df * self.sin - dg * self.cos)
        ahead = ((1 + e_cos) ** 2 * d_longitude + centre) * (1 / eta**3)
        return Place(da, df, dg, dh, dk, -self.sin * ahead, self.cos * ahead, jnp.zeros_like(da))

    def _shape(self) -> tuple[Array, Array, Array]:
        """η = √(1 − e²), e cos ν and e sin ν."""
        f, g, cos, sin = self.f, self.g, self.cos, self.sin
        return jnp.sqrt(1 - f**2 - g**2), f * cos + g * sin, f * sin - g * cos

    def _centre_change(self, d_cos: Array, d_sin: Array) -> Array:
        """The change of ν − M with those of e cos ν and e sin ν, times (1 + e cos ν)². It is regular at e = 0."""
        eta, e_cos, e_sin = self._shape()
        beta, along, across = 1 / (1 + eta), e_cos * d_cos + e_sin * d_sin, e_cos * d_sin - e_sin * d_cos
        return (2 + e_cos) * (d_sin - beta * e_sin * along) + (eta + beta) * across

    def _axes(self) -> Array:
        """As rows: the radial, transverse and normal directions."""
        first, second, normal = equinoctial_axes(self.h, self.k) * jnp.array([1.0, self.sense, self.sense])
        return jnp.array([self.cos * first + self.sin * second, self.cos * second - self.sin * first, normal])


def warped(angle: Array, offset: Array) -> Array:
    """Apply the Möbius map of the circle that has this offset.

    With the offset (f, g)/(1 + η), it takes the eccentric longitude to the true longitude.
    """
    (x, y), cos, sin = offset, jnp.cos(angle), jnp.sin(angle)
    return angle + 2 * jnp.arctan2(x * sin - y * cos, 1 - x * cos - y * sin)
