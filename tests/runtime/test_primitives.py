"""Each primitive gives on NumPy what it gives when compiled."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.extend import core

import lagrange as lg
from lagrange_runtime import compiled
from lagrange_runtime.evaluate import program
from lagrange_runtime.evaluate.primitives import RULES

X = np.array([[-2.5, -0.5, -0.0, 0.0], [0.3, 0.5, 1.5, 7.0], [np.inf, -np.inf, np.nan, 1e30]])
Y = np.random.default_rng(0).normal(size=(3, 4))
K = np.array([[-7, -1, 0, 1], [2, 3, 9, -2], [5, 4, -3, 6]])

UNARY = "abs neg sqrt cbrt exp exp2 expm1 log log1p floor ceil sin cos tan sinh cosh tanh sign asin acos atan asinh"
UNARY += " acosh atanh is_finite square rsqrt logistic"
BINARY = "add sub mul div rem pow max min atan2 nextafter eq ne lt le gt ge"
PLACES = np.array([0, 2, 2, 7, -1, -9])

CASES = {
    "unary": lambda x, y, k: [getattr(lax, name)(x) for name in UNARY.split()],
    "binary": lambda x, y, k: [getattr(lax, name)(*own) for name in BINARY.split() for own in ((x, y), (x[1, 0], y))],
    "whole numbers": lambda x, y, k: [lax.div(k, 2), lax.rem(k, -3), k // 3, k % 3, k**3, k & 5, k | 5, k ^ 5, ~k],
    "truth": lambda x, y, k: [(x > 0) & (y > 0), (x > 0) | (y > 0), ~(x > 0), (x > 0).all(0), (x > 0).any(1)],
    "powers": lambda x, y, k: [lax.integer_pow(x, n) for n in (-3, -1, 0, 1, 2, 5, 6)] + [lax.pow(y, k)],
    "rounding": lambda x, y, k: [jnp.round(x), lax.round(x), x.astype(int), x.astype(np.int8), x.astype(bool), k * 1.0],
    "selection": lambda x, y, k: [
        *(jnp.where(x > 0, x, y), lax.select(k[0, 0] > 0, x, y), lax.clamp(-1.0, x, 1.0)),
        lax.select_n(k % 3, x, y, -y),
    ],
    "complex": lambda x, y, k: [(z := lax.complex(y, y * y)) / z.conj(), jnp.exp(z).real, z.imag, abs(z)],
    "Fourier": lambda x, y, k: [jnp.fft.rfft(y), jnp.fft.irfft(y, 5), jnp.fft.fft(y, axis=0), jnp.fft.ifft(y)],
    "reductions": lambda x, y, k: [
        getattr(jnp, name)(z, axis)
        for name in ("sum", "prod", "max", "min", "argmax", "argmin")
        for z in (x, k)
        for axis in (None, 0)
    ],
    "running": lambda x, y, k: [
        getattr(lax, name)(y, 1, back) for name in ("cumsum", "cumprod", "cummax", "cummin") for back in (False, True)
    ],
    "shapes": lambda x, y, k: [
        *(y.T, y[::-1, 1::2], y[1], y[:, None], lax.reshape(y, (2, 6), (1, 0)), y.ravel(), jnp.tile(y, (2, 1))),
        *(jnp.concatenate([x, y], 1), jnp.stack([x, y], 1), *jnp.unstack(y, axis=1), *jnp.split(y, [1, 3], 1)),
        *(jnp.broadcast_to(y[0], (2, 4)), lax.pad(y, 9.0, [(1, -1, 1), (-2, 2, 0)]), jnp.eye(3) + y[0, 0]),
    ],
    "products": lambda x, y, k: [
        *(y @ y.T, y[0] @ y[1], y @ y[0], k @ k.T, jnp.tensordot(y, y, 0), jnp.einsum("ij,ij->j", y, y)),
        *(y @ (y > 0).T, k @ k.T.astype(float)),
        jnp.einsum("abc,cbd->dba", y.reshape(2, 3, 2), y.reshape(2, 3, 2)),
    ],
    "sorting": lambda x, y, k: [jnp.sort(x), jnp.argsort(x, 0), *lax.sort((k % 2, y, k), num_keys=2)],
    "windows": lambda x, y, k: [
        *(lax.dynamic_slice(y, (k[0, 3], start), (2, 2)) for start in k[1]),
        *(lax.dynamic_update_slice(y, x[:2, :2], (k[0, 3], start)) for start in k[1]),
    ],
    "gathering": lambda x, y, k: [
        *(y[PLACES], y[:, k], y[k, k], jnp.take(y, PLACES, 1), jnp.take_along_axis(y, k, 1)),
        jax.vmap(lambda row, start: lax.dynamic_slice(row, (start,), (2,)))(y, k[:, 0]),
    ],
    "scattering": lambda x, y, k: [
        *(
            y.at[PLACES].add(2.0),
            y.at[:, k[1]].multiply(3.0),
            y.at[k[1, 0], 1].set(0.0),
            y.at[PLACES].add(1, mode="clip"),
        ),
        jax.vmap(lambda row, start: lax.dynamic_update_slice(row, x[1, :2], (start,)))(y, k[:, 0]),
        jax.grad(lambda y: (y[PLACES] ** 2 * y[0]).sum())(y),
    ],
    "control": lambda x, y, k: [
        jax.vmap(lambda v: lax.while_loop(lambda w: w @ w < 50, lambda w: 1.5 * w, v))(y),
        *lax.scan(lambda total, row: (total * y[0] + row, total), y[1], y, reverse=True),
        lax.switch(k[1, 2], [jnp.sin, jnp.cos, jnp.tanh], y),
        lax.fori_loop(0, k[1, 1], lambda n, total: total * n + y, y),
    ],
}
LEFT_TO_JAX = {
    "special functions": lambda x, y, k: [jax.scipy.special.erf(y), jax.scipy.special.i0e(y)],
    "linear algebra": lambda x, y, k: [jnp.linalg.solve(y[:, :3], y[:, 3]), jnp.linalg.svd(y, compute_uv=False)],
    "random numbers": lambda x, y, k: [
        lax.scan(lambda key, _: (jax.random.split(key)[0], jax.random.normal(key)), jax.random.key(k[1, 0]), length=2)[
            1
        ]
    ],
    "a callback": lambda x, y, k: [jax.pure_callback(np.sinc, y, y)],
}


def both_ways(fn):
    with lg.compilation("never"):
        found = compiled(fn)(X, Y, K)
    for own, expected in zip(found, jax.jit(fn)(X, Y, K), strict=True):
        assert isinstance(own, jax.Array)
        assert (own.shape, own.dtype) == (expected.shape, expected.dtype)
        np.testing.assert_allclose(np.asarray(own) * 1, np.asarray(expected) * 1, rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("name", CASES)
def test_a_rule(name, monkeypatch):
    monkeypatch.setattr(program, "_on_jax", None)
    both_ways(CASES[name])


@pytest.mark.parametrize("name", LEFT_TO_JAX)
def test_a_primitive_with_no_rule(name):
    both_ways(LEFT_TO_JAX[name])


def test_every_rule_has_a_case():
    def names(jaxpr):
        for equation in jaxpr.eqns:
            yield equation.primitive.name
            for inner in core.jaxprs_in_params(equation.params):
                yield from names(inner)

    assert RULES.keys() <= {name for fn in CASES.values() for name in names(jax.make_jaxpr(fn)(X, Y, K).jaxpr)}
