"""Means and periodic integrals over a revolution, with spectral accuracy.

The field of the central body is smooth in the true anomaly, and that of a distant body in the eccentric anomaly. At
high e, each has a sharp peak as a function of the other angle. By default the nodes are evenly spaced in the angle
half-way between the two, which serves both kinds of field.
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
"""Up to this many nodes, `periodic_integral` is quicker as a product with a matrix than as two Fourier transforms."""
_COMMENSURATE, _STILL = 1e-7, 1e-13
"""A harmonic counts as constant if its frequency, divided by the orbit's, is below `_COMMENSURATE`. If it does not
involve the orbit's phase, its frequency suffers no rounding by cancellation, and must be below `_STILL`."""


class Revolution(NamedTuple):
    """The quadrature nodes on one ellipse. An array of values at the nodes has the nodes on its last axis.

    Attributes:
        slow: The elements a, f, g, h and k.
        sense: The choice of axes of the `MeanLongitudeSet`, +1 or −1.
        spacing: The angle in which the nodes are evenly spaced, as one of `SPACINGS`.
        origin: The value of that angle at the first node.
        cos: The cosine of the true longitude at each node.
        sin: Its sine.
        weights: The derivative of the mean longitude with respect to the evenly spaced angle. Its mean is one.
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
        """Place the nodes on the ellipse with the elements `z`. Without an `origin`, the first node is at the body."""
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
        """The mean longitude at each node."""
        return self._angles + self._lead

    def mean(self, values: Array) -> Array:
        """The mean of the values over the mean longitude, and so over time."""
        count = len(self.weights)
        return (values * self.weights) @ np.full(count, 1 / count)  # XLA would fuse a sum, and then not vectorise it

    def integral(self, values: Array) -> Array:
        """Integrate the values, less their mean, over the mean longitude. The result has a mean of zero."""
        integral = periodic_integral((values - self.mean(values)[..., None]) * self.weights)
        return integral - self.mean(integral)[..., None]

    def spectrum(self, values: Array, turns: Any) -> Array:
        """The Fourier coefficients of the values, in the form in which `response` divides the m-th by m + `turns`.

        Where m + `turns` = 0, the m-th has the size of the coefficient of exp(i m λ), with λ the mean longitude.
        """
        return jnp.fft.fft(values * (self.weights * cis(turns * self._lead))) / len(self.weights)

    @compiled
    def response(self, values: Array, turns: Array) -> Array:
        """The periodic solution y of dy/dλ + i `turns` y = `values`, with the part that does not oscillate left out.

        The values are the coefficient of exp(iθ), for some combination θ of the other phases. `turns` is the rate of θ
        divided by that of the mean longitude λ, and broadcasts against the values.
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
        """Interpolate values at the nodes to the `true_longitudes`, whose axes replace the last axis of the values."""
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
    """The true longitude at a mean longitude, on the ellipse whose a, f, g, h and k lie on the first axis of `z`."""
    fields = dict(zip(("a", "f", "g", "h", "k"), z, strict=False), mean_longitude=mean_longitude, sense=1.0, label=None)
    return MeanLongitudeSet._unchecked(**fields).true_longitude


def place_at(z: Array, sense: Array, mean_longitude: Array) -> Array:
    """The point of the ellipse `z` at a mean longitude, as the fields of a `Place` stacked on the first axis."""
    longitude = true_longitude(z[:5], mean_longitude)
    return jnp.array(jnp.broadcast_arrays(*z[:5], *cos_and_sin(longitude), sense))


def periodic_integral(values: Array) -> Array:
    """Integrate evenly spaced samples over 2π, less their mean, along the last axis. The result has a mean of zero."""
    count = values.shape[-1]
    if count <= _BY_MATRIX:
        return values @ _integrating_matrix(count)
    return jnp.fft.irfft(jnp.fft.rfft(values) * _integrating_factors(count), count)


def circle(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


@functools.cache
def harmonics(count: int) -> np.ndarray:
    """The whole number of each harmonic of `count` samples, in the order in which a Fourier transform gives them."""
    return np.round(np.fft.fftfreq(count) * count)


def cis(angle: Any) -> Array:
    """exp(i angle)."""
    return jax.lax.complex(*cos_and_sin(angle))


def cos_and_sin(angle: Any) -> tuple[Array, Array]:
    """The cosine and the sine, from the tangent of half the angle.

    XLA, the compiler of JAX, computes such a quotient once. It would compute a plain sine anew for every entry of an
    array that the sine multiplies.
    """
    half = jnp.tan(angle / 2)
    return 2 / (1 + half**2) - 1, 2 * half / (1 + half**2)


def _offset(z: Array, reach: Any) -> tuple[Array, Array]:
    """The offset of the Möbius map that goes none, half or all of the way from the eccentric longitude to the true one.

    `reach` is −1, 0 or 1 for these three cases. `warped` applies the map.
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
