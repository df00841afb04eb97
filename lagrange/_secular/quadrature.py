"""Means and periodic integrals over a revolution, with spectral accuracy.

Inner fields are smooth in the true anomaly and outer ones in the eccentric anomaly, and at high e each is sharp in the
other's. The nodes are uniform in the angle half-way between the two, which serves both.
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet, warped

_NEGLIGIBLE = 1e-18
"""Rates this far below the mean motion may be rounding alone, which no number of nodes resolves."""


class Quadrature(NamedTuple):
    """The nodes are on the last axis of the values. `weights` is the derivative of the mean anomaly, of mean one."""

    true_longitudes: Array
    weights: Array

    @classmethod
    def around(cls, z: MeanLongitudeSet, nodes: int, first: Array | None = None) -> Self:
        """With the first node at the true longitude `first`, if that is given."""
        whole = jnp.array([z.f, z.g]) / (1 + z.eta)
        half = whole / (1 + jnp.sqrt(1 - whole @ whole))
        angles: Any = 2 * np.pi * np.arange(nodes) / nodes + (0 if first is None else warped(first, -half))
        along = half[0] * jnp.cos(angles) + half[1] * jnp.sin(angles)
        # The map by `half` takes these angles to the true longitude, and that by −`half` to the eccentric one.
        weights = (1 + half @ half - 2 * along) / (1 + half @ half + 2 * along) ** 2
        return cls(warped(angles, half), weights / weights.mean())

    def mean(self, values: Array) -> Array:
        return values @ self.weights / len(self.weights)

    def integral(self, values: Array) -> Array:
        """Of the values less their mean, over the mean anomaly. Its own mean is zero."""
        integral = periodic_integral((values - self.mean(values)[..., None]) * self.weights)
        return integral - self.mean(integral)[..., None]


def periodic_integral(values: Array) -> Array:
    """Of uniform samples over 2π on the last axis, less their mean. Its own mean is zero."""
    count = values.shape[-1]
    harmonics = np.arange(count // 2 + 1)
    factors = np.where((harmonics > 0) & (2 * harmonics < count), -1j / np.maximum(harmonics, 1), 0)
    return jnp.fft.irfft(jnp.fft.rfft(values) * factors, count)


def roughness(values: Array, nodes: int | None = None) -> Array:
    """How much of dimensionless samples lies in the top quarter of the harmonics that so many nodes resolve.

    Harmonics fall geometrically, so a mean over the nodes errs by less than the square of this.
    """
    count = values.shape[-1]
    amplitudes = abs(jnp.fft.rfft(values)) / count
    top = amplitudes[..., 3 * min(nodes or count, count) // 8 :].max()
    return jnp.where(top < _NEGLIGIBLE, 0.0, top / amplitudes.max())
