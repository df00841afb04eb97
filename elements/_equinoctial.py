"""The modified equinoctial elements of Walker, Ireland and Owens."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ._base import ElementSet, Rule, State
from ._geometry import Conic, Degeneracy, Nudge, equinoctial_axes, tilt


class Equinoctial(ElementSet):
    """Modified equinoctial elements, which are regular on every conic, at e = 0 and at i = 0, but not at i = 180°.

    `p` is the semi-latus rectum, a(1 − e²). With the longitude of pericentre ϖ = Ω + ω, the next four are (f, g) = e
    (cos ϖ, sin ϖ) and (h, k) = tan(i/2) (cos Ω, sin Ω). `true_longitude` is ϖ plus the true anomaly.
    """

    p: Array
    f: Array
    g: Array
    h: Array
    k: Array
    true_longitude: Array

    angles = ("true_longitude",)
    fast_angle = "true_longitude"
    units: ClassVar = {"p": "m", "true_longitude": "rad"} | dict.fromkeys("fghk", "")

    _undefined_for: ClassVar[tuple[Degeneracy, ...]] = (Degeneracy.RADIAL, Degeneracy.RETROGRADE)
    _fast_angle_is_true = True

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        return cls(*_coordinates(state.position, state.velocity, mu))

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        (radial, transverse, _), kappa, e_sin = self._local_axes(), self._kappa(), self._e_sin()
        return State(self.p / kappa * radial, jnp.sqrt(mu / self.p) * (e_sin * radial + kappa * transverse))

    def _kappa(self, xp: Any = jnp) -> Array:
        """1 + e cos ν = p/r."""
        return 1 + self.f * xp.cos(self.true_longitude) + self.g * xp.sin(self.true_longitude)

    def _e_sin(self) -> Array:
        return self.f * jnp.sin(self.true_longitude) - self.g * jnp.cos(self.true_longitude)

    def _local_axes(self) -> Array:
        """As rows: the radial, transverse and normal directions."""
        first, second, normal = equinoctial_axes(self.h, self.k)
        cos, sin = jnp.cos(self.true_longitude), jnp.sin(self.true_longitude)
        return jnp.array([cos * first + sin * second, cos * second - sin * first, normal])

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(jnp.sqrt(mu / self.p) * self._kappa() ** 2 / self.p)

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        """Gauss's equations, extended to a displacement `dr` of the position."""
        axes, cos, sin = self._local_axes(), jnp.cos(self.true_longitude), jnp.sin(self.true_longitude)
        nudge = Nudge.of(axes @ dr, axes @ dg, self.p, self._kappa(), self._e_sin(), mu)
        first, second = nudge.tilts(cos, sin)
        d_longitude = nudge.forward + self.h * second - self.k * first
        half_sigma = (1 + self.h**2 + self.k**2) / 2
        return jnp.array(
            [
                2 * self.p * nudge.stretch,
                nudge.e_cos * cos + nudge.e_sin * sin - self.g * d_longitude,
                nudge.e_cos * sin - nudge.e_sin * cos + self.f * d_longitude,
                half_sigma * first,
                half_sigma * second,
                d_longitude,
            ]
        )

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule(self.p > 0, "the semi-latus rectum p must be positive, but is {p:g}")
        yield Rule(
            self._kappa(xp) > 0,
            "true_longitude = {true_longitude:g} lies beyond the asymptotes of the conic with f = {f:g}, g = {g:g}",
        )


class TurnedEquinoctial(Equinoctial):
    """Equinoctial elements that serve every conic at every inclination, by turning their axes when they must.

    Where `sense` is −1, which `from_state` chooses above i = 150°, the elements refer to the axes (x, −y, −z), in
    which the orbit is prograde. Where it is +1 they are the ordinary ones. `sense` is not a coordinate: it has no rate.
    """

    sense: Array = eqx.field(default=1.0, metadata={"chart": True})

    _undefined_for = (Degeneracy.RADIAL,)

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        x, y, z = jnp.cross(state.position, state.velocity)
        return cls._in_axes(state, mu, jnp.where((z < 0) & (3 * (x**2 + y**2) < z**2), -1.0, 1.0))

    @classmethod
    def _in_axes(cls, state: State, mu: Array, sense: Array) -> Self:
        turn = jnp.array([1.0, sense, sense])
        return cls(*_coordinates(turn * state.position, turn * state.velocity, mu), sense)

    def _local_axes(self) -> Array:
        return super()._local_axes() * jnp.array([1.0, self.sense, self.sense])

    def _recharted(self) -> tuple[Self, Array]:
        """Past 160° in the present axes, turn them: i → π − i, Ω → π − Ω, ω → ω + π."""
        tan_squared = self.h**2 + self.k**2
        due = tan_squared > 32
        scale = 1 / jnp.where(due, tan_squared, 1.0)
        # The cosine and the sine of 2Ω, the angle by which ϖ falls.
        cos, sin = scale * (self.h**2 - self.k**2), scale * 2 * self.h * self.k
        turned = {
            "f": self.f * cos + self.g * sin,
            "g": self.g * cos - self.f * sin,
            "h": -scale * self.h,
            "k": scale * self.k,
            "true_longitude": self.true_longitude - jnp.arctan2(sin, jnp.where(due, cos, 1.0)),
            "sense": -self.sense,
        }
        return self._replace(**{name: jnp.where(due, new, getattr(self, name)) for name, new in turned.items()}), due

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield from super()._rules(xp)
        yield Rule(abs(self.sense) == 1, "sense must be 1 or −1, but is {sense:g}")


def _coordinates(r: Array, g: Array, mu: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
    conic = Conic.through(r, g, mu)
    h, k = tilt(conic.angular_momentum)
    cos, sin = equinoctial_axes(h, k)[:2] @ r / conic.distance
    f, g = conic.e_cos * cos + conic.e_sin * sin, conic.e_cos * sin - conic.e_sin * cos
    return conic.p, f, g, h, k, jnp.arctan2(sin, cos)
