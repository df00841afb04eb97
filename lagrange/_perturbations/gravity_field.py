"""The gravity field of a body that turns steadily."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import Module, as_array, is_traced

from .base import Perturbation
from .cycle import Cycle
from .harmonics import HIGHEST_DEGREE, exterior_series


class Rotation(Module):
    """Body axes that are the columns of `axes` at t = 0, and turn at the constant `angular_velocity`."""

    angular_velocity: Array
    axes: Array

    def __init__(self, angular_velocity: Any, axes: Any = None) -> None:
        self.angular_velocity = as_array(angular_velocity, "angular_velocity", unit="rad/s", shape=(3,))
        self.axes = as_array(np.eye(3) if axes is None else axes, "axes", unit="", shape=(3, 3))
        if not is_traced(self.axes):
            axes = np.asarray(self.axes)
            if abs(axes.T @ axes - np.eye(3)).max() > 1e-9 or np.linalg.det(axes) < 0:
                raise ValueError(f"axes must be a rotation matrix, but is {axes.tolist()}")

    def to_body(self, vector: Array, t: Array) -> Array:
        return self._turned(vector, -t) @ self.axes

    def from_body(self, vector: Array, t: Array) -> Array:
        return self._turned(self.axes @ vector, t)

    def _turned(self, vector: Array, t: Array) -> Array:
        """Turn a vector by Rodrigues's formula. At zero angular velocity, the stand-in rate of 1 gives the identity."""
        w = self.angular_velocity
        rate = jnp.sqrt(jnp.where(w @ w > 0, w @ w, 1.0))
        across = jnp.cross(w / rate, vector)
        return vector + jnp.sin(rate * t) * across + (1 - jnp.cos(rate * t)) * jnp.cross(w / rate, across)


class GravityField(Perturbation):
    """The gravity field of a steadily turning body, in spherical harmonics.

    The disturbing function is R = (μ/r) Σ (radius/r)ˡ P̄ₗₘ(sin φ) (Cₗₘ cos mλ + Sₗₘ sin mλ), where φ and λ are the
    latitude and the longitude in the body's axes. `cosines` and `sines` are the fully normalised coefficients C and S,
    indexed by the degree l and the order m. The term l = 0 is the attraction of the centre, and is left out. The body's
    axes are the columns of `axes` at t = 0, and turn at `angular_velocity`.
    """

    coefficients: Array
    radius: Array
    rotation: Rotation

    name = "gravity_field"
    units: ClassVar = {"radius": "m"}
    _is_intricate = True

    def __init__(
        self, cosines: Any, sines: Any, radius: Any, angular_velocity: Any = (0, 0, 0), axes: Any = None
    ) -> None:
        cosines, sines = as_array(cosines, "cosines", unit=""), as_array(sines, "sines", unit="")
        if not (cosines.ndim == 2 and cosines.shape == sines.shape and 0 < cosines.shape[1] <= len(cosines)):
            raise ValueError(
                "cosines and sines must both have shape (degree + 1, order + 1), with order ≤ degree, but have "
                f"{cosines.shape} and {sines.shape}"
            )
        if len(cosines) > HIGHEST_DEGREE + 1:
            raise ValueError(f"the degree can be at most {HIGHEST_DEGREE}, but is {len(cosines) - 1}")
        if not is_traced(cosines, sines) and np.triu(np.array([cosines, sines]), 1).any():
            raise ValueError("a coefficient with m > l is not zero: index cosines and sines as [l, m]")
        self.coefficients = jnp.array([cosines, sines]) * (np.arange(len(cosines)) > 0)[:, None]
        self.radius = self._positive("radius", radius)
        self.rotation = Rotation(angular_velocity, axes)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return mu / self.radius * exterior_series(self.coefficients, self.rotation.to_body(r, t) / self.radius)

    def _period(self, mu: Array) -> Array | None:
        xp, spin = jnp if is_traced(self.rotation) else np, self.rotation.angular_velocity
        if all(
            is_traced(each) or np.asarray(each)[..., skipped:].any()
            for each, skipped in ((self.coefficients, 1), (spin, 0))
        ):
            return 2 * np.pi / xp.linalg.norm(spin)
        return None

    def _cycle(self, mu: Array, t_min: Any, t_max: Any) -> Cycle | None:
        """The phase is the angle of rotation, which starts at the angle by which `axes` are turned about z."""
        if (period := self._period(mu)) is None:
            return None
        xp = jnp if is_traced(self.rotation) else np
        axes, spin = xp.asarray(self.rotation.axes), xp.asarray(self.rotation.angular_velocity)
        start = xp.arctan2(axes[1, 0] - axes[0, 1], axes[0, 0] + axes[1, 1])
        return Cycle(2 * np.pi / period, xp.where(spin[2] < 0, -start, start))
