"""Poincaré's canonical elements."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from ._base import ElementSet, Rule, State
from ._geometry import Conic, Degeneracy, equinoctial_axes, tilt, wrap
from ._kepler_equation import eccentric_longitude


class Poincare(ElementSet):
    """Canonical elements that are regular at e = 0 and i = 0: three momenta, then their coordinates.

    With Delaunay's momenta, ϖ = Ω + ω, ρ₁² = 2(L − G) and ρ₂² = 2(G − H):

        Lambda = L                  xi  =  ρ₁ cos ϖ       p =  ρ₂ cos Ω
        mean_longitude = M + ϖ      eta = −ρ₁ sin ϖ       q = −ρ₂ sin Ω

    They exist for ellipses alone, and not at i = 180°.
    """

    Lambda: Array
    xi: Array
    p: Array
    mean_longitude: Array
    eta: Array
    q: Array

    fast_angle = "mean_longitude"
    units: ClassVar = {"Lambda": "m2/s", "mean_longitude": "rad"} | dict.fromkeys(("xi", "p", "eta", "q"), "m/s(1/2)")

    _undefined_for = (Degeneracy.RADIAL, Degeneracy.RETROGRADE, Degeneracy.PARABOLIC, Degeneracy.HYPERBOLIC)
    _fast_angle_is_mean = True
    _variation = ElementSet._poisson_variation

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        conic = Conic.through(state.position, state.velocity, mu)
        h, k = tilt(conic.angular_momentum)
        cos, sin = equinoctial_axes(h, k)[:2] @ state.position / conic.distance
        Lambda = jnp.sqrt(mu / conic.inverse_a)
        per_e = Lambda * jnp.sqrt(2 / (Lambda + conic.h))
        per_tilt = 2 * jnp.sqrt(conic.h / (1 + h**2 + k**2))
        return cls(
            Lambda=Lambda,
            xi=per_e * (conic.e_cos * cos + conic.e_sin * sin),
            p=per_tilt * h,
            mean_longitude=wrap(jnp.arctan2(sin, cos) - conic.equation_of_centre()),
            eta=per_e * (conic.e_sin * cos - conic.e_cos * sin),
            q=-per_tilt * k,
        )

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        G = self.Lambda - (self.xi**2 + self.eta**2) / 2
        e_scale = jnp.sqrt((self.Lambda + G) / 2) / self.Lambda
        f, g = e_scale * self.xi, -e_scale * self.eta
        longitude = eccentric_longitude(self.mean_longitude, f, g)
        cos, sin = jnp.cos(longitude), jnp.sin(longitude)

        # The ellipse is its auxiliary circle, squeezed across the line of apsides.
        across = jnp.array([-g, f])
        squeeze = jnp.eye(2) - jnp.outer(across, across) * self.Lambda / (self.Lambda + G)
        position = self.Lambda**2 / mu * (squeeze @ jnp.array([cos - f, sin - g]))
        velocity = mu / (self.Lambda * (1 - f * cos - g * sin)) * (squeeze @ jnp.array([-sin, cos]))

        s1, s2 = self.p / (2 * jnp.sqrt(G)), -self.q / (2 * jnp.sqrt(G))  # sin(i/2) (cos Ω, sin Ω)
        c = jnp.sqrt(jnp.maximum(1 - s1**2 - s2**2, 0.0))
        axes = jnp.array([[1 - 2 * s2**2, 2 * s1 * s2, -2 * s2 * c], [2 * s1 * s2, 1 - 2 * s1**2, 2 * s1 * c]])
        return State(position @ axes, velocity @ axes)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(mu**2 / self.Lambda**3)

    def _rules(self, xp: Any) -> Iterator[Rule]:
        G = self.Lambda - (self.xi**2 + self.eta**2) / 2
        yield Rule(G > 0, "an ellipse has xi² + eta² < 2 Lambda, but xi = {xi:g}, eta = {eta:g}, Lambda = {Lambda:g}")
        yield Rule(
            self.p**2 + self.q**2 <= 4 * G + 1e-14 * self.Lambda,
            "p = {p:g} and q = {q:g} give no inclination: p² + q² is at most 4 Lambda − 2 (xi² + eta²)",
        )
