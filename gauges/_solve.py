"""The small linear and nonlinear solves of the gauge equations. Each gives NaN rather than a wrong answer."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

SINGULAR = 1e-13
"""The `regularity` below which a matrix counts as singular."""

_NEWTON_STEPS = 30


def regularity(slope: Array) -> Array:
    """Roughly the least singular value of I + `slope`, relative to the terms that make it up."""
    matrix = jnp.eye(3) + slope
    return abs(matrix[0] @ jnp.cross(matrix[1], matrix[2])) / ((matrix**2).sum() * (1 + abs(slope).sum()) + 1e-300)


def solve_near_identity(slope: Array, right: Array) -> Array:
    """Solve (I + slope) x = right. Cofactors are some twenty times faster than a call of LAPACK."""
    a, b, c = jnp.eye(3) + slope
    cofactors = jnp.array([jnp.cross(b, c), jnp.cross(c, a), jnp.cross(a, b)])
    return right @ cofactors * jnp.where(regularity(slope) > SINGULAR, 1 / (a @ cofactors[0]), jnp.nan)


def fixed_offset(shift: Callable[[Array], Array], origin: Array) -> Array:
    """The offset d with d + shift(origin + d) = 0, by Newton's method from zero, differentiated implicitly.

    Solving for the offset rather than for origin + d keeps the digits of a tiny one.
    """

    def newton(residual: Callable[[Array], Array], offset: Array) -> Array:
        def step(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            offset, _, count = carry
            slope, value = jax.jacfwd(lambda d: (residual(d),) * 2, has_aux=True)(offset)
            change = solve_near_identity(slope - jnp.eye(3), value)
            # Convergence is quadratic: after a step of 1e-8, what is left is rounding.
            return offset - change, change @ change > 1e-16 * (origin @ origin + offset @ offset), count + 1

        offset, unfinished, _ = jax.lax.while_loop(
            lambda carry: carry[1] & (carry[2] < _NEWTON_STEPS), step, (offset, jnp.array(True), jnp.array(0))
        )
        return jnp.where(unfinished, jnp.nan, offset)

    def tangent_solve(linear: Callable[[Array], Array], right: Array) -> Array:
        return solve_near_identity(jax.jacfwd(linear)(jnp.zeros(3)) - jnp.eye(3), right)

    return jax.lax.custom_root(lambda d: d + shift(origin + d), jnp.zeros(3), newton, tangent_solve)
