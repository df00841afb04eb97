"""Delaunay's canonical elements."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from ._base import ElementSet, Rule, State
from ._geometry import Degeneracy
from ._kepler import Classical


class Delaunay(ElementSet):
    """Delaunay's canonical elements: three momenta, and the angle that is conjugate to each.

    The momenta are L = √(μa), the angular momentum G = √(μa(1 − e²)), and its z component H = G cos i. The angles are
    the mean anomaly l, the argument of pericentre g, and the longitude of the node h. A hyperbola has L = −√(μ|a|),
    which keeps the set canonical.

    The set is singular where `Kepler` is. It stores e and i in the differences L − G and G − H, so a small e is known
    only to about 1e-16/e, and likewise a small i. For such orbits, `Poincare` is the canonical set to use.
    """

    L: Array
    G: Array
    H: Array
    l: Array
    g: Array
    h: Array

    angles = ("l", "g", "h")
    fast_angle = "l"
    units: ClassVar = dict.fromkeys("LGH", "m2/s") | dict.fromkeys(angles, "rad")

    _undefined_for = (Degeneracy.RADIAL, Degeneracy.PARABOLIC)
    _singular_for = (Degeneracy.CIRCULAR, Degeneracy.EQUATORIAL, Degeneracy.RETROGRADE)
    _fast_angle_is_mean = True

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        x = Classical.of(state, mu)
        eta_squared = jnp.where(x.e < 0.5, 1 - x.e**2, x.one_minus_e * (1 + x.e))  # so that G never rounds above L
        G = jnp.linalg.norm(jnp.cross(state.position, state.velocity))
        L = G * jnp.sign(eta_squared) / jnp.sqrt(abs(eta_squared))
        return cls(L, G, G * jnp.cos(x.i), x.mean_anomaly, x.argp, x.raan)

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        return self._classical(mu).state(mu)

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        x = self._classical(mu)
        (da, _, di, dh, d_argp, dl), stretch = x.variation(dr, dg, mu)
        dH = self.H * stretch - self.G * jnp.sin(x.i) * di
        return jnp.array([self.L * da / (2 * x.a), self.G * stretch, dH, dl, d_argp, dh])

    def _classical(self, mu: Array) -> Classical:
        L, G, H = self.L, self.G, self.H
        e = jnp.sqrt(jnp.where(L > 0, (L - G) * (L + G), L**2 + G**2)) / abs(L)
        one_minus_e = G**2 / (L * abs(L) * (1 + e))
        i = jnp.arctan2(jnp.sqrt((G - H) * (G + H)), H)
        return Classical(L * abs(L) / mu, e, one_minus_e, i, self.h, self.g, self.l)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(mu**2 / abs(self.L) ** 3)

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        return self.g

    def _periodic(self) -> Array:
        return jnp.where(self.L > 0, self._mask(*self.angles), self._mask("g", "h"))

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule(self.G > 0, "the angular momentum G must be positive, but is {G:g}")
        yield Rule(
            (self.L < 0) | (self.G <= self.L),
            "L = {L:g} and G = {G:g} disagree: an ellipse has G ≤ L, a hyperbola L < 0",
        )
        yield Rule(abs(self.H) <= self.G, "H = {H:g} and G = {G:g} disagree: H = G cos i, so |H| ≤ G")
