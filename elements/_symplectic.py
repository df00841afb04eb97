"""The Lagrange brackets of a set, and the linear system that they pose."""

from collections.abc import Callable
from functools import cache

import jax.numpy as jnp
from jax import Array


def brackets(jacobian: Array) -> Array:
    """Return Lagrange's brackets [Cₙ, Cⱼ] = ∂f/∂Cₙ · ∂g/∂Cⱼ − ∂g/∂Cₙ · ∂f/∂Cⱼ of the elements C.

    `jacobian` is the 6 × n derivative of the position f and the Keplerian velocity g with respect to them.
    """
    half = jacobian[:3].T @ jacobian[3:]
    return half - half.T


def solve_variation(jacobian: Array, dr: Array, dg: Array) -> Array:
    """Solve the planetary equations B δ = f_Cᵀ dg − g_Cᵀ dr for the change δ of six elements C.

    B holds Lagrange's brackets, and f_C and g_C are the halves of the `jacobian`, as in `brackets`.

    An antisymmetric matrix is inverted by Pfaffians, as a general one is by determinants. That needs no pivoting, so
    it is blind to the units of the elements and runs without a branch.
    """
    source = jacobian[:3].T @ dg - jacobian[3:].T @ dr
    pfaffian, everything = _pfaffians(brackets(jacobian)), tuple(range(6))

    def cofactor(n: int, j: int) -> Array:
        minor = pfaffian(tuple(k for k in everything if k not in (n, j)))
        return minor if (n + j + (n > j)) % 2 == 0 else -minor

    adjugate = jnp.array([[cofactor(n, j) if n != j else 0.0 for j in everything] for n in everything])
    return adjugate @ source / pfaffian(everything)


def _pfaffians(matrix: Array) -> Callable[[tuple[int, ...]], Array]:
    @cache
    def pfaffian(indices: tuple[int, ...]) -> Array:
        first, *rest = indices
        if len(rest) == 1:
            return matrix[first, rest[0]]
        terms = [matrix[first, j] * pfaffian(tuple(k for k in rest if k != j)) for j in rest]
        return sum(terms[2::2], terms[0]) - sum(terms[3::2], terms[1])

    return pfaffian
