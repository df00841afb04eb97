"""The tide of a body whose motion is prescribed."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Kepler
from elements.internal import mean_motion, norm
from lagrange_runtime import is_transforming

from .base import Perturbation
from .cycle import Cycle, Passing
from .frames import value_at, vector_of_time


class ThirdBody(Perturbation):
    """A point mass, with the gravitational parameter `mu`, that pulls on both the body and the centre.

    For the parameter μ′ and the position s, the disturbing function is R = μ′ (1/|s − r| − r · s/|s|³). `orbit` gives
    s, either as a function `orbit(t, **parameters)` or as `Kepler` elements at t = 0. Elements describe Kepler motion
    under the sum of the two masses, and give the perturbation its period for averaging.
    """

    mu: Array
    orbit: Any
    name: str = eqx.field(default="third_body", static=True)  # type: ignore[misc]

    units: ClassVar = {"mu": "m3/s2"}

    def __init__(self, mu: Any, orbit: Any, *, name: str = "third_body", **parameters: Any) -> None:
        self.mu, self.name = self._positive("mu", mu), name
        if callable(orbit):
            self.orbit = vector_of_time(orbit, "orbit", "m", parameters)
        elif isinstance(orbit, Kepler) and not orbit.shape and not parameters:
            self.orbit = orbit.with_label(None)
        else:
            raise ValueError(f"orbit must be the Kepler elements of one body, or a function of t, not {orbit!r:.80}")

    def position(self, t: Array, mu: Array) -> Array:
        """Return the third body's position at the time `t`. `mu` is the centre's gravitational parameter."""
        if isinstance(self.orbit, Passing):
            return self.orbit(t)
        if not isinstance(self.orbit, Kepler):
            return value_at(self.orbit, t)
        travelled = mean_motion(self.orbit.a, mu + self.mu) * t
        return self.orbit._at(self.orbit.mean_anomaly + travelled).state(mu + self.mu).position

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self.mu * tide(r, self.position(t, mu))

    def _period(self, mu: Array) -> Array | None:
        if not isinstance(self.orbit, Kepler):
            return None
        xp, a = jnp if is_transforming() else np, self.orbit.a
        a, total = xp.asarray(a), xp.asarray(mu) + xp.asarray(self.mu)
        return xp.where(a > 0, 2 * np.pi * xp.sqrt(abs(a) ** 3 / total), np.inf)

    def _cycle(self, mu: Array, t_min: Any, t_max: Any) -> Cycle | None:
        if (period := self._period(mu)) is None:
            return None
        return _Revolving(2 * np.pi / period, self.orbit.raan + self.orbit.argp + self.orbit.mean_anomaly, self, mu)

    def _at_pose(self, pose: Array, t: Array) -> Perturbation:
        return self._replace(orbit=Passing(pose[:3], pose[3:], t))


class _Revolving(Cycle):
    """The cycle of a third body. Its phase is the mean longitude Ω + ω + M, and its pose is the body's state."""

    body: ThirdBody
    mu: Array

    size = 6

    def pose(self, angle: Array, t: Array) -> Array:
        orbit = self.body.orbit
        return orbit._at(angle - orbit.raan - orbit.argp).state(self.mu + self.body.mu).as_vector()


def tide(r: Array, s: Array) -> Array:
    """Return 1/|s − r| − r · s/|s|³ − 1/|s|, arranged so that no digits are lost when the two pulls nearly cancel."""
    inverse = 1 / norm(s)
    ratio, excess = norm(s - r) * inverse, r @ (r - 2 * s) * inverse**2
    return inverse / 2 * ((excess / (1 + ratio)) ** 2 * (2 + ratio) / ratio - r @ r * inverse**2)
