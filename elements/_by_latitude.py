"""Kepler's and Delaunay's elements of an ellipse, with the argument of latitude ω + ν in the mean anomaly's place.

The other five elements and their equations are unchanged. An integrator can step in this angle, as it does in the true
longitude, and so needs neither Kepler's equation nor more nodes at the pericentre.
"""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from ._base import ElementSet, State
from ._delaunay import Delaunay
from ._kepler import Classical, Kepler
from ._kepler_equation import sines


class ByLatitude(ElementSet):
    """To be listed before the `original` set among the bases. Its fast angle's field then holds the latitude."""

    original: ClassVar[type[ElementSet]]
    pericentre: ClassVar[str]

    _fast_angle_is_true, _fast_angle_is_mean = True, False

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        return cls.of(cls.original.from_state(state, mu, t), mu)

    @classmethod
    def of(cls, x: Any, mu: Array) -> Self:
        """It keeps the whole turns of `x`."""
        classical = x._classical(mu)
        _, _, cos, sin = classical._place()
        ahead = jnp.arctan2(sin, cos) - classical.mean_anomaly
        true_anomaly = classical.mean_anomaly + ahead - 2 * np.pi * jnp.round(ahead / (2 * np.pi))
        return cls._unchecked(**vars(x) | {x.fast_angle: classical.argp + true_anomaly})

    def restored(self, mu: Array) -> ElementSet:
        """The inverse of `of`."""
        x = self._classical(mu)
        turns = 2 * np.pi * jnp.round(x.true_anomaly / (2 * np.pi))
        half = (x.true_anomaly - turns) / 2
        anomaly = 2 * jnp.arctan2(jnp.sqrt(x.one_minus_e) * jnp.sin(half), jnp.sqrt(1 + x.e) * jnp.cos(half))
        mean_anomaly = turns + x.one_minus_e * anomaly + x.e * sines(anomaly, np.False_)[2]
        return self.original._unchecked(**vars(self) | {str(self.fast_angle): mean_anomaly})

    def _classical(self, mu: Array) -> Any:
        x: Classical = super()._classical(mu)  # type: ignore[misc]
        return x._replace(true_anomaly=x.mean_anomaly - x.argp)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        p, kappa, _, _ = self._classical(mu)._place()
        return self._along_fast_angle(jnp.sqrt(mu / p) * kappa**2 / p)


class _KeplerByLatitude(ByLatitude, Kepler):
    original, pericentre = Kepler, "argp"


class _DelaunayByLatitude(ByLatitude, Delaunay):
    original, pericentre = Delaunay, "g"


BY_LATITUDE: dict[type[ElementSet], type[ByLatitude]] = {Kepler: _KeplerByLatitude, Delaunay: _DelaunayByLatitude}
