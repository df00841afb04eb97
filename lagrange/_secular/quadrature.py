"""Means and periodic integrals over a revolution, with spectral accuracy.

Inner fields are smooth in the true anomaly and outer ones in the eccentric anomaly, and at high e each is sharp in the
other's. By default the nodes are evenly spaced in the angle half-way between the two, which serves both.
"""

import functools
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet, Place, warped
from lagrange_runtime import compiled

HALF_WAY, TRUE, ECCENTRIC = SPACINGS = 0.0, 1.0, -1.0
"""The angles in which the nodes can be evenly spaced. The choice is a number, so that changing it compiles nothing."""

_BY_MATRIX = 128
"""Up to this many nodes, a product with a matrix is quicker than two Fourier transforms."""
_COMMENSURATE, _STILL = 1e-7, 1e-13
"""A harmonic counts as constant if its frequency, in units of the orbit's, is below the first of these. One that does
not involve the orbit's phase suffers no cancellation, and must be below the second."""


class Revolution(NamedTuple):
    """The nodes on an ellipse. Values on them have the nodes on their last axis.

    `slow` holds a, f, g, h and k. The evenly spaced angles start at `origin`. `cos` and `sin` are those of the true
    longitude, and `weights` is the derivative of the mean longitude with respect to that angle, of mean one.
    """

    slow: Array
    sense: Array
    spacing: Array
    origin: Array
    cos: Array
    sin: Array
    weights: Array

    @classmethod
    def of(cls, z: Array, sense: Array, nodes: int, origin: Array | None = None, spacing: Any = HALF_WAY) -> Self:
        """`z` is the vector of a `MeanLongitudeSet`. Without an `origin`, the first node is the body's own place."""
        (x, y), (u, v) = _offset(z, -spacing), _offset(z, spacing)
        if origin is None:
            origin = warped(true_longitude(z[:5], z[5]), -jnp.array([x, y]))
        angles, first = circle(nodes), cos_and_sin(origin)
        cos = first[0] * np.cos(angles) - first[1] * np.sin(angles)
        sin = first[1] * np.cos(angles) + first[0] * np.sin(angles)
        # The Möbius map by (x, y) takes these angles to the true longitude, and that by −(u, v) to the eccentric one.
        from_true, from_eccentric = 1 + x**2 + y**2 - 2 * (x * cos + y * sin), 1 + u**2 + v**2 + 2 * (u * cos + v * sin)
        weights = from_true / from_eccentric**2
        true_cos = ((1 + x**2 - y**2) * cos + 2 * x * y * sin - 2 * x) / from_true
        true_sin = ((1 - x**2 + y**2) * sin + 2 * x * y * cos - 2 * y) / from_true
        return cls(z[:5], sense, jnp.asarray(spacing), origin, true_cos, true_sin, weights / weights.mean())

    @property
    def places(self) -> Place:
        return Place(*self.slow, self.cos, self.sin, self.sense)  # type: ignore[call-arg]

    @property
    def longitudes(self) -> Array:
        """The mean longitudes."""
        return self._angles + self._lead

    def mean(self, values: Array) -> Array:
        count = len(self.weights)
        return (values * self.weights) @ np.full(count, 1 / count)  # XLA would fuse a sum, and then not vectorise it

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
        carrier = still * cis(jnp.where(still, whole, 0.0) * self.longitudes)

        def oscillating(values: Array) -> Array:
            return values - carrier.conj() * self.mean(values * carrier)[..., None]

        divisors = harmonics(count) + turns
        kept = ~(still & (abs(divisors) < 0.5)) & (2 * abs(harmonics(count)) < count)
        factors, ahead = -1j * jnp.where(kept, 1 / jnp.where(kept, divisors, 1.0), 0.0), cis(turns * self._lead)
        solved = jnp.fft.ifft(jnp.fft.fft(oscillating(values) * (self.weights * ahead)) * factors)
        return oscillating(solved * ahead.conj())

    def interpolated(self, values: Array, true_longitudes: Array) -> Array:
        """The values at other places on the ellipse. The axes of these take the place of the last."""
        count = len(self.weights)
        angles = warped(true_longitudes, -jnp.array(_offset(self.slow, -self.spacing))) - self.origin
        waves = cis(angles[..., None] * harmonics(count)) * (2 * abs(harmonics(count)) < count)
        return jnp.tensordot(jnp.fft.fft(values) / count, waves, (-1, -1))

    @property
    def _angles(self) -> Array:
        return self.origin + circle(len(self.weights))

    @property
    def _lead(self) -> Array:
        """The mean longitude less the evenly spaced angle."""
        eccentric = warped(self._angles, -jnp.array(_offset(self.slow, self.spacing)))
        cos, sin = cos_and_sin(eccentric)
        return eccentric - self._angles - self.slow[1] * sin + self.slow[2] * cos


@compiled
def true_longitude(z: Array, mean_longitude: Array) -> Array:
    """On the ellipse whose a, f, g, h and k lie on the first axis of `z`."""
    fields = dict(zip(("a", "f", "g", "h", "k"), z, strict=False), mean_longitude=mean_longitude, sense=1.0, label=None)
    return MeanLongitudeSet._unchecked(**fields).true_longitude


def place_at(z: Array, sense: Array, mean_longitude: Array) -> Array:
    """The fields of a `Place`, stacked on the first axis."""
    longitude = true_longitude(z[:5], mean_longitude)
    return jnp.array(jnp.broadcast_arrays(*z[:5], *cos_and_sin(longitude), sense))


def periodic_integral(values: Array) -> Array:
    """Of uniform samples over 2π on the last axis, less their mean. Its own mean is zero."""
    count = values.shape[-1]
    if count <= _BY_MATRIX:
        return values @ _integrating_matrix(count)
    return jnp.fft.irfft(jnp.fft.rfft(values) * _integrating_factors(count), count)


def circle(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


@functools.cache
def harmonics(count: int) -> np.ndarray:
    """In the order of a Fourier transform."""
    return np.round(np.fft.fftfreq(count) * count)


def cis(angle: Any) -> Array:
    """exp(i angle)."""
    return jax.lax.complex(*cos_and_sin(angle))


def cos_and_sin(angle: Any) -> tuple[Array, Array]:
    """As quotients, which XLA computes once. It would compute a sine anew for every entry that it is multiplied by."""
    half = jnp.tan(angle / 2)
    return 2 / (1 + half**2) - 1, 2 * half / (1 + half**2)


def _offset(z: Array, reach: Any) -> tuple[Array, Array]:
    """That of the Möbius map which goes none, half or all of the way from the eccentric longitude to the true one.

    `reach` is −1, 0 or 1 for these three.
    """
    eta = jnp.sqrt(1 - z[1] ** 2 - z[2] ** 2)
    scale = (reach >= 0) / (1 + eta + (reach == 0) * jnp.sqrt(2 * eta * (1 + eta)))
    return z[1] * scale, z[2] * scale


def _integrating_factors(count: int) -> np.ndarray:
    orders = np.arange(count // 2 + 1)
    return np.where((orders > 0) & (2 * orders < count), -1j / np.maximum(orders, 1), 0)


@functools.cache
def _integrating_matrix(count: int) -> np.ndarray:
    return np.fft.irfft(np.fft.rfft(np.eye(count)) * _integrating_factors(count), count)
