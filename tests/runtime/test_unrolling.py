"""The unrolled evaluation is an optimisation of `jax.vmap`, and must give its values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from lagrange_runtime.unroll import in_loop
from lagrange_runtime.unroll.trigonometry import arctangent

TABLE = np.linspace(0, 1, 400) ** 2


def halved_until_small(r):
    return jax.lax.while_loop(lambda x: x @ x > 0.1, lambda x: x / 2, r)


FUNCTIONS = {
    "vectors": lambda r, k: jnp.cross(r, r[::-1]) / jnp.linalg.norm(r) ** 3 + k * jnp.outer(r, r) @ r,
    "trigonometry": lambda r, k: jnp.sin(2**17 * r) + jnp.cos(k * r) + jnp.arctan2(r, r[0]),
    "inverses": lambda r, k: jnp.arcsin(r) + 2 * jnp.arccos(k * r) + jnp.arctan(r),
    "derivatives": lambda r, k: jax.hessian(lambda r: jnp.exp(k * r[2]) * r[:2].sum() ** 3)(r).sum(axis=0),
    "indexing": lambda r, k: r.at[1].set(k)[jnp.array([2, 1, 0])] * r[jnp.argmax(r)],
    "table": lambda r, k: jnp.interp(r, np.linspace(-3, 3, 400), k * TABLE),
    "solve": lambda r, k: jnp.linalg.solve(jnp.eye(3) * 9 + jnp.outer(r, r), k * r),
    "branch": lambda r, k: jax.lax.cond(r[0] > 0, jnp.tanh, lambda r: k * r, r),
    "constant": lambda r, k: k * jnp.ones(3),
    "loops": lambda r, k: halved_until_small(k * r) + jax.lax.fori_loop(0, 3, lambda n, x: x * r + n, r),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_values_are_those_of_vmap(name):
    fn, start = FUNCTIONS[name], np.random.default_rng(0).normal(size=(3, 64))

    def twice(evaluate):
        def step(carry):
            k, rows, _ = carry
            return k + 1, rows / 2, evaluate(lambda r: fn(r, k), rows)

        return jax.jit(lambda k, rows: jax.lax.while_loop(lambda c: c[0] < 2, step, (k, rows, rows))[2])(0.5, start)

    expected = twice(lambda fn, rows: jax.vmap(fn, -1, -1)(rows))
    np.testing.assert_allclose(twice(in_loop), expected, rtol=1e-13, atol=1e-14)


def test_the_arctangent_is_that_of_the_c_library():
    sizes = np.array([0, 1e-300, 1e-9, 1, 1e300, np.inf, np.nan, *np.random.default_rng(0).uniform(0, 3, 100)])
    y, x = np.meshgrid(*[np.append(sizes, -sizes)] * 2)
    np.testing.assert_allclose(jax.jit(arctangent)(y, x), np.arctan2(y, x), rtol=5e-16, atol=1e-307)
