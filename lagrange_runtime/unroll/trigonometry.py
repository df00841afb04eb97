"""Trigonometry to rounding, in arithmetic that vectorises. XLA calls the C library for each value, ten times slower."""

import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

# π/2 in parts of 24 bits, so that their products with a whole number below 2²⁹ are exact.
_HALF_PI = (1.570796251296997, 7.549789415861596e-08, 5.390302529957765e-15, 3.2820035428735005e-22)


def sine_and_cosine(x: Array) -> tuple[Array, Array]:
    """sin x and cos x, to rounding. Beyond |x| = 8e8 the error grows to that of x's own last digit."""
    quarters = jnp.round(x * (2 / math.pi))
    for part in _HALF_PI:
        x = x - quarters * part
    square = x * x
    odd = even = 0.0
    for k in range(8, 0, -1):
        odd, even = (
            (odd + (-1) ** k / math.factorial(2 * k + 1)) * square,
            (even + (-1) ** k / math.factorial(2 * k)) * square,
        )
    sine, cosine = x + x * odd, 1 + even
    turn = quarters - 4 * jnp.round(quarters / 4)  # −2 … 2
    along, across = 1 - abs(turn), turn * (2 - abs(turn))
    return along * sine + across * cosine, along * cosine - across * sine


def arctangent(y: Array, x: Array) -> Array:
    """`jnp.arctan2`. The angle is brought within π/8 of an axis or a diagonal, where twenty terms of its series do."""
    small, large = jnp.minimum(abs(x), abs(y)), jnp.maximum(abs(x), abs(y))
    ratio = jnp.where(small == large, jnp.sign(small), small / large)
    is_diagonal = ratio > math.tan(math.pi / 8)
    tangent = jnp.where(is_diagonal, (ratio - 1) / (ratio + 1), ratio)
    square, series = tangent * tangent, 0.0
    for k in range(19, 0, -1):
        series = (series + (-1) ** k / (2 * k + 1)) * square
    angle = jnp.where(is_diagonal, math.pi / 4, 0.0) + (tangent + tangent * series)
    angle = jnp.where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return jnp.copysign(jnp.where(jnp.signbit(x), math.pi - angle, angle), y)


INVERSES: dict[str, Callable[..., Array]] = {
    "atan2": arctangent,
    "atan": lambda x: arctangent(x, jnp.ones_like(x)),
    "asin": lambda x: arctangent(x, jnp.sqrt((1 - x) * (1 + x))),
    "acos": lambda x: arctangent(jnp.sqrt((1 - x) * (1 + x)), x),
}
