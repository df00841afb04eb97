"""Rigidly rotating bodies. With v = ω × r′, their vector potential is U = ω × Π, where Π = G ∫ ρ r′/|r − r′|."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import norm
from lagrange_runtime import as_array, as_positive, is_traced

from .. import constants
from .._dynamics.arguments import require
from .._perturbations.gravity_field import GravityField, Rotation
from .._perturbations.harmonics import exterior_series
from ._sources import Central


class Multipoles(Central):
    """A rigidly turning body, described by multipoles of any degree and order.

    `moments_of_masses`, `moments_of_density` and `earth_model` compute them. The vector potential is U = w × Π, where w
    is the body's angular velocity and Π = G ∫ ρ r′/|r − r′| is called the moment potential.

    Attributes:
        mu: Newton's constant times the mass.
        gravity: The gravity field, which also holds the reference radius and the rotation. You can use it as the
            perturbation of an orbit about this body.
        moments: The coefficients of Π/μ in the body's axes, normalised as those of the field are. The four indices are
            the component, cosine or sine, the degree and the order.
    """

    mu: Array
    gravity: GravityField
    moments: Array

    def __init__(self, mu: Any, gravity: GravityField, moments: Any) -> None:
        require(gravity, GravityField, "gravity", "a GravityField")
        self.mu, self.gravity, self.moments = as_positive(mu, "mu", unit="m3/s2"), gravity, as_array(moments, "moments")
        if self.moments.ndim != 4 or self.moments.shape[:2] != (3, 2):
            raise ValueError(f"moments must have shape (3, 2, degree + 1, order + 1), not {self.moments.shape}")

    @property
    def radius(self) -> Array:  # type: ignore[override]
        return self.gravity.radius

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        scalar = -self.mu / norm(r) - self.gravity.disturbing_function(r, t, self.mu)
        return scalar, jnp.cross(self.gravity.rotation.angular_velocity, self.moment_potential(r, t))

    def moment_potential(self, r: Array, t: Array) -> Array:
        """Return the moment potential Π at the position `r` and the time `t`."""
        rotation = self.gravity.rotation
        return rotation.from_body(self.mu * exterior_series(self.moments, rotation.to_body(r, t) / self.radius), t)


class InertiaTensor(Central):
    """The field far from a turning body, from its mass and its tensor of inertia.

    The potential Φ includes the quadrupole, and the vector potential U the dipole, so the relative error of U falls as
    radius/r. `inertia` is ∫ ρ (r² − r rᵀ) about the centre of mass at t = 0. The body turns at `angular_velocity`.
    """

    mu: Array
    radius: Array
    inertia: Array
    rotation: Rotation
    G: Array

    def __init__(self, mu: Any, radius: Any, inertia: Any, angular_velocity: Any, *, G: Any = constants.G) -> None:
        self.mu, self.radius = as_positive(mu, "mu", unit="m3/s2"), as_positive(radius, "radius", unit="m")
        self.inertia = as_array(inertia, "inertia", unit="kg m2", shape=(3, 3))
        self.rotation, self.G = Rotation(angular_velocity), as_positive(G, "G", unit="m3/(kg s2)")
        if not is_traced(self.mu, self.radius, self.inertia, self.G):
            _require_possible(np.asarray(self.inertia), float(self.mu) / float(self.G) * float(self.radius) ** 2)

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        inverse, half_trace = 1 / norm(r), jnp.trace(self.inertia) / 2
        n = r * inverse
        turned = self.rotation.from_body(self.inertia @ self.rotation.to_body(n, t), t)
        scalar = -self.mu * inverse - self.G * (half_trace - 1.5 * n @ turned) * inverse**3
        return scalar, jnp.cross(self.rotation.angular_velocity, self.G * (half_trace * n - turned) * inverse**2)


def _require_possible(inertia: np.ndarray, shell: float) -> None:
    """Refuse an inertia tensor that no body can have. `shell` is the mass times the square of the radius."""
    margin = 1e-10 * abs(inertia).max()
    if abs(inertia - inertia.T).max() > margin:
        raise ValueError(f"no body has this inertia tensor, which is not symmetric: {inertia.tolist()}")
    least, middle, greatest = np.linalg.eigvalsh(inertia)
    if least + middle < greatest - margin:
        raise ValueError(
            f"no body has the principal moments of inertia {least:.6g}, {middle:.6g} and {greatest:.6g}: none can be "
            "negative, or exceed the sum of the other two"
        )
    if np.trace(inertia) > 2 * shell + margin:
        raise ValueError(
            f"no body of this mass and radius has this inertia tensor: its trace, {np.trace(inertia):.6g}, exceeds "
            f"2MR² = {2 * shell:.6g}. Check that G is in the units of mu"
        )
