"""Lagrange and Poisson brackets, by automatic differentiation.

A coordinate x and its momentum y have [x, y] = {x, y} = 1, so the two matrices of a set multiply to −I.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from elements.internal import brackets, checked_mu_and_t, first_index, located, map_orbits, unsuitable
from lagrange_runtime import compiled, is_traced, tracing

from .arguments import require, require_values
from .diagnosis import is_singular


def lagrange_brackets(x: ElementSet, mu: Any, t: Any = 0) -> Array:
    """Return the matrix of Lagrange brackets of the elements `x`, with rows and columns in the order of the fields.

    The bracket of two elements is [Cₙ, Cⱼ] = ∂f/∂Cₙ · ∂g/∂Cⱼ − ∂g/∂Cₙ · ∂f/∂Cⱼ, where f and g are the position and the
    velocity on the conic.

    >>> from elements import Delaunay
    >>> round(float(lagrange_brackets(Delaunay(L=1, G=0.9, H=0.5, l=1, g=2, h=3), mu=1)[3, 0]), 12)  # [l, L]
    1.0
    """
    return _checked(_lagrange, x, mu, t)


def poisson_brackets(x: ElementSet, mu: Any, t: Any = 0) -> Array:
    """Return the matrix of Poisson brackets of the elements `x`, with rows and columns in the order of the fields.

    The bracket of two elements is {Cₙ, Cⱼ} = ∂Cₙ/∂r · ∂Cⱼ/∂g − ∂Cₙ/∂g · ∂Cⱼ/∂r, where r and g are the position and the
    velocity on the conic.
    """
    return _checked(_poisson, x, mu, t)


def poisson_bracket(first: Callable[[Array, Array], Any], second: Callable[[Array, Array], Any], state: State) -> Array:
    """Return the Poisson bracket of two functions `fn(r, p)`, at a state whose velocity is read as the momentum p.

    Either function may return an array. The result then has the axes of the first, followed by those of the second.

    >>> L = lambda r, p: jnp.cross(r, p)
    >>> float(poisson_bracket(L, L, State([1, 0, 0], [0, 2, 0]))[0, 1])  # {Lx, Ly} = Lz
    2.0
    """
    require(state, State, "state", "a State(position, velocity)")

    def gradients(fn: Callable[[Array, Array], Any], state: State) -> tuple[Array, Array]:
        with tracing("a function in poisson_bracket"):
            return jax.jacfwd(lambda r, p: jnp.asarray(fn(r, p), float), (0, 1))(state.position, state.velocity)

    def one(state: State) -> Array:
        (a_r, a_p), (b_r, b_p) = gradients(first, state), gradients(second, state)
        return jnp.inner(a_r, b_p) - jnp.inner(a_p, b_r)

    result = map_orbits(one, state.with_label(None))
    if not is_traced(result) and not np.isfinite(result).all():
        raise ValueError("the Poisson bracket is not finite: one of the functions has no derivative at this state")
    return result


def _lagrange(x: ElementSet, mu: Array, t: Array) -> Array:
    return brackets(x._state_jacobian(mu, t))


def _poisson(x: ElementSet, mu: Array, t: Array) -> Array:
    by_r, by_g = jax.jacfwd(lambda dr, dg: x._variation(dr, dg, mu, t), (0, 1))(jnp.zeros(3), jnp.zeros(3))
    half = by_r @ by_g.T * jnp.where(is_singular(x, x.to_state(mu, t), mu), jnp.nan, 1.0)
    return half - half.T


_batched = compiled(map_orbits, static_argnums=0)


def _checked(matrix: Callable[..., Array], x: ElementSet, mu: Any, t: Any) -> Array:
    require_values(x, "x")
    mu, t = checked_mu_and_t(mu, t)
    result = _batched(matrix, x, mu, t)
    if not is_traced(result) and not (finite := np.isfinite(result).all(axis=(-2, -1))).all():
        index = first_index(~finite)
        conic, mu = x.to_state(mu, t)[index], jnp.broadcast_to(mu, finite.shape)[index]
        raise ValueError(unsuitable(type(x), conic, mu) + located(index))
    return result
