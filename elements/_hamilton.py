"""The angular momentum and the Hamilton vector."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from ._base import ElementSet, Rule, State
from ._geometry import ROUNDING, Degeneracy, norm


class HamiltonVectors(ElementSet):
    """The angular momentum L = r × g, Hamilton's vector u = g − (μ/|L|) t̂, and the true longitude.

    Here g is the velocity along the conic, and t̂ is the unit vector across the radius in the direction of motion. `u`
    is the centre of the circle that the velocity traces, and has the length μe/|L|. The set has seven numbers, of which
    six are independent, because L · u = 0.

    It is regular on every conic, at e = 0 and at i = 0. At i = 180° the longitude is counted from the x axis by
    convention, and its rate does not exist.
    """

    L: Array
    u: Array
    true_longitude: Array

    fast_angle = "true_longitude"
    units: ClassVar = {"L": "m2/s", "u": "m/s", "true_longitude": "rad"}

    _undefined_for = (Degeneracy.RADIAL,)
    _singular_for = (Degeneracy.RETROGRADE,)
    _fast_angle_is_true = True

    @property
    def runge_lenz(self) -> Array:
        """The Runge–Lenz vector u × L, which points to the pericentre and has length μe."""
        return jnp.cross(self.u, self.L)

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        L = jnp.cross(state.position, state.velocity)
        radial = state.position / norm(state.position)
        cos, sin = _axes_in_plane(L) @ radial
        return cls(L, state.velocity - mu / (L @ L) * jnp.cross(L, radial), jnp.arctan2(sin, cos))

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        h, (radial, transverse) = norm(self.L), self._directions()
        transverse_speed = self.u @ transverse + mu / h
        distance = jnp.where(transverse_speed > 0, h / transverse_speed, jnp.nan)  # beyond a hyperbola's asymptotes
        return State(distance * radial, self.u + mu / h * transverse)

    def _directions(self) -> Array:
        """As rows: the radial and transverse directions."""
        cos, sin = jnp.cos(self.true_longitude), jnp.sin(self.true_longitude)
        return jnp.array([[cos, sin], [-sin, cos]]) @ _axes_in_plane(self.L)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        h = norm(self.L)
        return self._along_fast_angle((self.u @ self._directions()[1] + mu / h) ** 2 / h)

    def _check_constraints(self, mu: Array) -> None:
        L, u = np.asarray(self.L), np.asarray(self.u)
        product, scale = (L * u).sum(axis=-1), np.linalg.norm(L, axis=-1) * np.linalg.norm(u, axis=-1) + np.asarray(mu)
        if (abs(product) > 1e-3 * scale).any():
            raise ValueError(f"u must lie in the orbital plane, normal to L, but |L · u| = {abs(product).max():g}")

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule((self.L != 0).any(axis=-1), "L is zero, which is radial motion: use State (the Cartesian set)")


def _axes_in_plane(L: Array) -> Array:
    """The x and y axes, turned about the line of nodes into the plane normal to L."""
    x, y, z = L / norm(L)
    planar = (z < 0) & (x**2 + y**2 <= (ROUNDING / 4) ** 2)
    one_plus_z = jnp.where(z < 0, jnp.where(planar, 1.0, x**2 + y**2) / (1 + abs(z)), 1 + z)
    xx, xy, yy = x * x / one_plus_z, x * y / one_plus_z, jnp.where(planar, 2.0, y * y / one_plus_z)
    return jnp.array([[1 - xx, -xy, -x], [-xy, 1 - yy, -y]])
