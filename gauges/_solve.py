"""The small linear and nonlinear solves of the gauge equations. Each gives NaN rather than a wrong answer.

A vector has shape (3,), or (N, 3) where a gauge couples N bodies. A slope, which is the derivative of one vector with
respect to another, has that shape twice.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import compiled

SINGULAR = 1e-13
"""The `regularity` below which a matrix counts as singular."""

_NEWTON_STEPS = 30


def regularity(slope: Array) -> Array:
    """Roughly the least singular value of I + `slope`, relative to the terms that make it up."""
    if slope.shape != (3, 3):
        return jnp.linalg.svd(_as_matrix(_identity(slope) + slope), compute_uv=False)[-1] / (1 + abs(slope).max())
    matrix = jnp.eye(3) + slope
    return abs(matrix[0] @ jnp.cross(matrix[1], matrix[2])) / ((matrix**2).sum() * (1 + abs(slope).sum()) + 1e-300)


@compiled
def solve_near_identity(slope: Array, right: Array) -> Array:
    """Solve (I + slope) x = right. For one body, cofactors are some twenty times faster than a call of LAPACK."""
    if slope.shape != (3, 3):
        return jnp.linalg.solve(_as_matrix(_identity(slope) + slope), right.ravel()).reshape(right.shape)
    a, b, c = jnp.eye(3) + slope
    cofactors = jnp.array([jnp.cross(b, c), jnp.cross(c, a), jnp.cross(a, b)])
    return right @ cofactors * jnp.where(regularity(slope) > SINGULAR, 1 / (a @ cofactors[0]), jnp.nan)


def fixed_offset(shift: Callable[[Array], Array], origin: Array) -> Array:
    """The offset d with d + shift(origin + d) = 0, by Newton's method from zero, differentiated implicitly.

    Solving for the offset rather than for origin + d keeps the digits of a tiny one.
    """
    trace = jax.make_jaxpr(shift)(origin)
    return _offset(trace.jaxpr, trace.consts, origin)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _offset(shift: Any, known: list[Array], origin: Array) -> Array:
    """`fixed_offset` for the trace of a shift, and the `known` values that it closes over.

    `jax.lax.custom_root` does the same, but takes twice as long to trace, since it always prepares the derivative.
    """

    def step(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        offset, _, count = carry
        slope, value = _slope_and_value(shift, known, origin + offset)
        change = solve_near_identity(slope, offset + value)
        # Convergence is quadratic: after a step of 1e-8, what is left is rounding.
        return offset - change, (change**2).sum() > 1e-16 * (origin**2 + offset**2).sum(), count + 1

    first = jnp.zeros(origin.shape), jnp.array(True), jnp.array(0)
    offset, unfinished, _ = jax.lax.while_loop(lambda carry: carry[1] & (carry[2] < _NEWTON_STEPS), step, first)
    return jnp.where(unfinished, jnp.nan, offset)


@_offset.defjvp
def _implicit_derivative(shift: Any, primals: Any, tangents: Any) -> tuple[Array, Array]:
    known, origin = primals
    offset = _offset(shift, known, origin)
    _, change = jax.jvp(functools.partial(_value, shift), (known, origin + offset), tuple(tangents))
    return offset, solve_near_identity(_slope_and_value(shift, known, origin + offset)[0], -change)


def _value(shift: Any, known: list[Array], point: Array) -> Array:
    return jax.core.eval_jaxpr(shift, known, point)[0]


def _slope_and_value(shift: Any, known: list[Array], point: Array) -> tuple[Array, Array]:
    return jax.jacfwd(lambda point: (_value(shift, known, point),) * 2, has_aux=True)(point)


def _as_matrix(slope: Array) -> Array:
    return slope.reshape(-1, round(slope.size**0.5))


def _identity(slope: Array) -> np.ndarray:
    return np.eye(round(slope.size**0.5)).reshape(slope.shape)
