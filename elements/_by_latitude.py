"""The classical sets on an ellipse, with the argument of latitude u = ω + ν in the place of the mean anomaly.

The other five elements and their equations are unchanged. Since u gives the position directly, an integrator that steps
in it never solves Kepler's equation, and is more than twice as fast.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from ._base import ElementSet
from ._delaunay import Delaunay
from ._kepler import Classical, Kepler, KeplerAtEpoch


class _ByLatitude(ElementSet):
    """It comes before a classical set among the bases, whose fast angle then holds u. `from_state` is not adapted."""

    _fast_angle_is_true, _fast_angle_is_mean = True, False

    def _classical(self, mu: Array) -> Classical:
        x: Classical = super()._classical(mu)  # type: ignore[misc]
        return x._replace(true_anomaly=x.mean_anomaly - x.argp)

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        return jnp.zeros(())

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        p, kappa, _, _ = self._classical(mu)._place()
        return self._along_fast_angle(jnp.sqrt(mu / p) * kappa**2 / p)


class _KeplerByLatitude(_ByLatitude, Kepler):
    pass


class _DelaunayByLatitude(_ByLatitude, Delaunay):
    pass


BY_LATITUDE: dict[type[ElementSet], Any] = {
    Kepler: _KeplerByLatitude,
    KeplerAtEpoch: _KeplerByLatitude,
    Delaunay: _DelaunayByLatitude,
}
"""For each set that has one, its form with u. The two list their coordinates in the same order."""
