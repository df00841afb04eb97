"""Means and periodic integrals over a revolution, with spectral accuracy.

Inner fields are smooth in the true anomaly and outer ones in the eccentric anomaly, and at high e each is sharp in the
other's. The nodes are uniform in the angle half-way between the two, which serves both.
"""

import functools
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet, Place, warped
from lagrange_runtime import compiled

_BY_MATRIX = 128
"""Up to this many nodes, a product with a matrix is quicker than two Fourier transforms."""
_COMMENSURATE, _STILL = 1e-7, 1e-13
"""A harmonic counts as constant if its frequency, in units of the orbit's, is below the first of these. One that does
not involve the orbit's phase suffers no cancellation, and must be below the second."""


class Revolution(NamedTuple):
    """The nodes on an ellipse. Values on them have the nodes on their last axis.

    `slow` holds a, f, g, h and k. The half-way angles start at `origin`. `cos` and `sin` are those of the true
    longitude, and `weights` is the derivative of the mean longitude by the half-way angle, of mean one.
    """

    slow: Array
    sense: Array
    origin: Array
    cos: Array
    sin: Array
    weights: Array

    @classmethod
    def of(cls, z: Array, sense: Array, nodes: int, origin: Array | None = None) -> Self:
        """`z` is the vector of a `MeanLongitudeSet`. Without an `origin`, the first node is the body's own place."""
        x, y = _half(z)
        if origin is None:
            origin = warped(true_longitude(z[:5], z[5]), -jnp.array([x, y]))
        angles, first = circle(nodes), (jnp.cos(origin), jnp.sin(origin))
        cos = first[0] * np.cos(angles) - first[1] * np.sin(angles)
        sin = first[1] * np.cos(angles) + first[0] * np.sin(angles)
        # The Möbius map by (x, y) takes these angles to the true longitude, and that by −(x, y) to the eccentric one.
        along, mean = 2 * (x * cos + y * sin), 1 + x**2 + y**2
        weights, scale = (mean - along) / (mean + along) ** 2, 1 / (mean - along)
        true_cos = ((1 + x**2 - y**2) * cos + 2 * x * y * sin - 2 * x) * scale
        true_sin = ((1 - x**2 + y**2) * sin + 2 * x * y * cos - 2 * y) * scale
        return cls(z[:5], sense, origin, true_cos, true_sin, weights * (1 / weights.mean()))

    @property
    def places(self) -> Place:
        return Place(*self.slow, self.cos, self.sin, self.sense)  # type: ignore[call-arg]

    @property
    def longitudes(self) -> Array:
        """The mean longitudes."""
        return self._angles + self._lead

    def mean(self, values: Array) -> Array:
        return (values * self.weights).sum(axis=-1) / len(self.weights)

    def integral(self, values: Array) -> Array:
        """Of the values less their mean, over the mean longitude. Its own mean is zero."""
        integral = periodic_integral((values - self.mean(values)[..., None]) * self.weights)
        return integral - self.mean(integral)[..., None]

    def spectrum(self, values: Array, turns: Any) -> Array:
        """The harmonics that `response` divides. That with m + `turns` = 0 is the harmonic m of the mean longitude."""
        return jnp.fft.fft(values * (self.weights * cis(turns * self._lead))) / len(self.weights)

    @compiled
    def response(self, values: Array, turns: Array) -> Array:
        """The periodic solution y of dy/dλ + i `turns` y = `values`, with the part that does not oscillate left out.

        `turns` broadcasts against the values. It is the rate of the other phases in them, divided by that of λ.
        """
        whole, count = jnp.round(turns), len(self.weights)
        still = (abs(turns - whole) < jnp.where(whole == 0, _STILL, _COMMENSURATE)) & (2 * abs(whole) < count)
        carrier = jnp.where(still, cis(whole * self.longitudes), 0.0)

        def oscillating(values: Array) -> Array:
            return values - carrier.conj() * self.mean(values * carrier)[..., None]

        divisors = harmonics(count) + turns
        kept = ~(still & (abs(divisors) < 0.5)) & (2 * abs(harmonics(count)) < count)
        factors = jnp.where(kept, -1j * count / jnp.where(kept, divisors, 1.0), 0.0)
        solved = jnp.fft.ifft(self.spectrum(oscillating(values), turns) * factors)
        return oscillating(solved * cis(-turns * self._lead))

    def interpolated(self, values: Array, true_longitudes: Array) -> Array:
        """The values at other places on the ellipse. The axes of these take the place of the last."""
        count = len(self.weights)
        angles = warped(true_longitudes, -jnp.array(_half(self.slow))) - self.origin
        waves = cis(angles[..., None] * harmonics(count)) * (2 * abs(harmonics(count)) < count)
        return jnp.tensordot(jnp.fft.fft(values) / count, waves, (-1, -1))

    @property
    def _angles(self) -> Array:
        return self.origin + circle(len(self.weights))

    @property
    def _lead(self) -> Array:
        """The mean longitude less the half-way angle."""
        eccentric = warped(self._angles, -jnp.array(_half(self.slow)))
        return eccentric - self._angles - self.slow[1] * jnp.sin(eccentric) + self.slow[2] * jnp.cos(eccentric)


@compiled
def true_longitude(z: Array, mean_longitude: Array) -> Array:
    """On the ellipse whose a, f, g, h and k lie on the first axis of `z`."""
    fields = dict(zip(("a", "f", "g", "h", "k"), z, strict=False), mean_longitude=mean_longitude, sense=1.0, label=None)
    return MeanLongitudeSet._unchecked(**fields).true_longitude


def place_at(z: Array, sense: Array, mean_longitude: Array) -> Array:
    """The fields of a `Place`, stacked on the first axis."""
    longitude = true_longitude(z[:5], mean_longitude)
    return jnp.array(jnp.broadcast_arrays(*z[:5], jnp.cos(longitude), jnp.sin(longitude), sense))


def periodic_integral(values: Array) -> Array:
    """Of uniform samples over 2π on the last axis, less their mean. Its own mean is zero."""
    count = values.shape[-1]
    if count <= _BY_MATRIX:
        return values @ _integrating_matrix(count)
    return jnp.fft.irfft(jnp.fft.rfft(values) * _integrating_factors(count), count)


def circle(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


def harmonics(count: int) -> np.ndarray:
    """In the order of a Fourier transform."""
    return np.round(np.fft.fftfreq(count) * count)


def cis(angle: Any) -> Array:
    return jnp.cos(angle) + 1j * jnp.sin(angle)


def _half(z: Array) -> tuple[Array, Array]:
    """The offset of the Möbius map that takes the half-way angle to the true longitude."""
    eta = jnp.sqrt(1 - z[1] ** 2 - z[2] ** 2)
    scale = 1 / (1 + eta + jnp.sqrt(2 * eta * (1 + eta)))
    return z[1] * scale, z[2] * scale


def _integrating_factors(count: int) -> np.ndarray:
    orders = np.arange(count // 2 + 1)
    return np.where((orders > 0) & (2 * orders < count), -1j / np.maximum(orders, 1), 0)


@functools.cache
def _integrating_matrix(count: int) -> np.ndarray:
    return np.fft.irfft(np.fft.rfft(np.eye(count)) * _integrating_factors(count), count)
