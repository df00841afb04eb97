"""The equinoctial elements with the mean longitude, in which averaging is defined."""

from collections.abc import Iterator
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ._base import ElementSet, Rule, State
from ._equinoctial import TurnedEquinoctial
from ._geometry import Degeneracy, norm, wrap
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
        """The axes turn at cos i = −0.9, which is no round angle: mean elements jump there at second order."""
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
        """The same place, on the same turn; or another place on the same ellipse."""
        if true_longitude is None:
            eccentric = eccentric_longitude(self.mean_longitude, self.f, self.g)
            within_turn = warped(eccentric, jnp.array([self.f, self.g]) / (1 + self.eta))
            true_longitude = self.mean_longitude + (within_turn - wrap(self.mean_longitude))
        return TurnedEquinoctial(self.a * self.eta**2, self.f, self.g, self.h, self.k, true_longitude, self.sense)

    @property
    def eta(self) -> Array:
        return jnp.sqrt(1 - self.f**2 - self.g**2)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(mean_motion(self.a, mu))

    def _recharted(self) -> tuple[Self, Array]:
        """Both longitudes change by the same angle."""
        turned, due = TurnedEquinoctial(*self.as_vector(), self.sense)._recharted()
        return self.with_vector(turned.as_vector())._replace(sense=turned.sense), due

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule((self.a > 0) & (self.f**2 + self.g**2 < 1), "the orbit is not bound")


def warped(angle: Array, offset: Array) -> Array:
    """The Möbius map of the circle with this offset. By (f, g)/(1 + η) it takes the eccentric longitude to the true."""
    (x, y), cos, sin = offset, jnp.cos(angle), jnp.sin(angle)
    return angle + 2 * jnp.arctan2(x * sin - y * cos, 1 - x * cos - y * sin)
