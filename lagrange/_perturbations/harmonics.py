"""Solid spherical harmonics, for gravity fields and for their vector potentials.

They are fully normalised, as in geodesy, and have no Condon–Shortley phase. Each is computed as a polynomial in x, y
and z, so that it and all its derivatives are regular at the poles.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

HIGHEST_DEGREE = 1000
"""The highest degree that is allowed. Near the poles the polynomials reach 10^(0.21 degree), and could overflow."""

_WRITTEN_OUT = 49
"""The most terms that are compiled one by one, which runs faster than a loop but compiles more slowly."""


def polar_parts(z: Array, r_squared: Array, degree: int, order: int) -> Array:
    """rˡ P̄ₗₘ(cos θ)/(r sin θ)ᵐ, with a row for each degree and a column for each order, by the recurrence in l."""

    def next_degree(carry: tuple[Array, Array], factors: tuple[Any, ...]) -> tuple[Any, Array]:
        (before, last), (a, b, diagonal) = carry, factors
        row = a * z * last - b * r_squared * before + diagonal
        return (last, row), row

    zero = jnp.zeros(order + 1)
    return _scan(next_degree, (zero, zero), _recurrence(degree, order), (degree + 1) * (order + 1))


def solid_harmonics(point: Array, degree: int, order: int) -> Array:
    """rˡ P̄ₗₘ(cos θ) times cos mφ and sin mφ, of shape (2, degree + 1, order + 1)."""
    x, y, z = point

    def next_order(power: Array, _: Any) -> tuple[Array, Array]:
        return jnp.array([x * power[0] - y * power[1], x * power[1] + y * power[0]]), power

    powers = _scan(next_order, jnp.array([1.0, 0.0]), (np.arange(order + 1),), (degree + 1) * (order + 1))
    return powers.T[:, None, :] * polar_parts(z, point @ point, degree, order)


def exterior_series(coefficients: Array, point: Array) -> Array:
    """Σ r^−(l+1) P̄ₗₘ (C cos mφ + S sin mφ), for coefficients of shape (…, 2, degree + 1, order + 1)."""
    inverse_square, (*_, degrees, orders) = 1 / (point @ point), coefficients.shape
    harmonics = solid_harmonics(point * inverse_square, degrees - 1, orders - 1)  # Kelvin's inversion
    return jnp.tensordot(coefficients, harmonics, 3) * jnp.sqrt(inverse_square)


@functools.cache
def _recurrence(degree: int, order: int) -> tuple[np.ndarray, ...]:
    l, m = np.ogrid[: degree + 1, : order + 1]
    scale = np.where(m < l, (2 * l + 1) / np.maximum((l - m) * (l + m), 1), 0.0)
    a, b = np.sqrt(scale * abs(2 * l - 1)), np.sqrt(scale * abs((l + m - 1) * (l - m - 1) / (2 * l - 3)))
    sectoral = np.sqrt(np.cumprod(np.where(m > 1, 1 + 0.5 / np.maximum(m, 1), 1 + 2 * m)))
    return a, b, np.where(l == m, sectoral, 0.0)


def _scan(step: Callable[..., Any], carry: Any, rows: tuple[np.ndarray, ...], terms: int) -> Array:
    if terms > _WRITTEN_OUT:
        return jax.lax.scan(step, carry, rows)[1]
    outputs = []
    for row in zip(*rows, strict=True):
        carry, output = step(carry, row)
        outputs.append(output)
    return jnp.array(outputs)
