"""The equinoctial elements with the mean motion and the mean longitude."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from ._base import ElementSet, Rule, State
from ._geometry import Conic, Degeneracy, equinoctial_axes, tilt, wrap
from ._kepler_equation import eccentric_longitude


class AlternateEquinoctial(ElementSet):
    """The set in which Kepler motion is linear: the mean motion `n` is the rate of `mean_longitude` = ϖ + M.

    As in `Equinoctial`, (f, g) = e (cos ϖ, sin ϖ) with ϖ = Ω + ω, and (h, k) = tan(i/2) (cos Ω, sin Ω). A Gaussian
    cloud of unperturbed orbits stays Gaussian in these elements for ever. They are regular at e = 0 and i = 0, and
    exist for ellipses alone, and not at i = 180°.

    >>> float(AlternateEquinoctial.from_state(State([4, 0, 0], [0, 0.5, 0]), mu=1).n)
    0.125
    """

    n: Array
    f: Array
    g: Array
    h: Array
    k: Array
    mean_longitude: Array

    fast_angle = "mean_longitude"
    units: ClassVar = {"n": "rad/s", "mean_longitude": "rad"} | dict.fromkeys("fghk", "")

    _undefined_for = (Degeneracy.RADIAL, Degeneracy.RETROGRADE, Degeneracy.PARABOLIC, Degeneracy.HYPERBOLIC)
    _fast_angle_is_mean = True
    _variation = ElementSet._poisson_variation

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        conic = Conic.through(state.position, state.velocity, mu)
        h, k = tilt(conic.angular_momentum)
        cos, sin = equinoctial_axes(h, k)[:2] @ state.position / conic.distance
        return cls(
            n=conic.inverse_a * jnp.sqrt(mu * conic.inverse_a),
            f=conic.e_cos * cos + conic.e_sin * sin,
            g=conic.e_cos * sin - conic.e_sin * cos,
            h=h,
            k=k,
            mean_longitude=wrap(jnp.arctan2(sin, cos) - conic.equation_of_centre()),
        )

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        f, g, a = self.f, self.g, jnp.cbrt(mu / self.n**2)
        longitude = eccentric_longitude(self.mean_longitude, f, g)
        cos, sin = jnp.cos(longitude), jnp.sin(longitude)

        # The ellipse is its auxiliary circle, squeezed across the line of apsides.
        across = jnp.array([-g, f])
        squeeze = jnp.eye(2) - jnp.outer(across, across) / (1 + jnp.sqrt(1 - f**2 - g**2))
        axes = a * squeeze @ equinoctial_axes(self.h, self.k)[:2]
        rate = self.n / (1 - f * cos - g * sin)
        return State(jnp.array([cos - f, sin - g]) @ axes, rate * jnp.array([-sin, cos]) @ axes)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(self.n)

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule(self.n > 0, "the mean motion n must be positive, but is {n:g}")
        yield Rule(
            self.f**2 + self.g**2 < 1,
            "an ellipse has f² + g² < 1, but f = {f:g} and g = {g:g}: use Equinoctial for other conics",
        )
