"""Evaluate a function of one point at many nodes, as plain arithmetic on arrays over the nodes.

`jax.vmap` gives the same values, but it leaves the 3-vectors and small matrices of the physics as short axes of its
arrays, which XLA cannot vectorise on a CPU: ten times slower. Here the function is traced once, and every small array
in the trace is taken apart into its entries. The zeros and ones of Jacobians fold away, and equal expressions are
computed once. So the physics is written once, in vectors, and a user's function runs as fast as a built-in one.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..compiling import is_for_numpy
from .interpreter import Interpreter, Whole, is_small
from .one_function import marked, spare
from .sharing import shared


def unrolled(fn: Callable[..., Any], *rows: Any, as_one_function: bool = False) -> Any:
    """Compute `jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows)`, or `fn()` if there are no rows, as unrolled code."""
    if is_for_numpy():
        return jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows) if rows else fn()
    point = (jax.ShapeDtypeStruct(row.shape[:-1], row.dtype) for row in rows)
    trace, shapes = jax.make_jaxpr(fn, return_shape=True)(*point)
    return jax.tree.unflatten(
        jax.tree.structure(shapes), _kernel(trace.jaxpr, as_one_function, trace.consts, list(rows))
    )


def in_loop(fn: Callable[..., Any], *rows: Any) -> Any:
    """`unrolled`, compiled as one function.

    This is for the bodies of the integrator's loops alone. XLA cannot pass a constant to such a function, so each
    traced row, and at least one value that `fn` closes over, must change from one iteration to the next.
    """
    return unrolled(fn, *rows, as_one_function=True)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _kernel(jaxpr: Any, as_one_function: bool, constants: list[Any], rows: list[Any]) -> list[Array]:
    interpreter = Interpreter(rows[0].shape[-1:] if rows else ())
    # One function takes its small operands as one array. Under `jax.vmap` that would make them all vary together.
    small = {
        k: value
        for k, value in enumerate(constants)
        if as_one_function and isinstance(value, jax.core.Tracer) and is_small(value.aval)
    }

    def interpret(packed: Array) -> list[Array]:
        values, start = list(constants), 0
        for k, value in small.items():
            values[k] = packed[start : (start := start + value.size)].reshape(value.shape).astype(value.dtype)
        results = interpreter.run(jaxpr, values, [Whole(row, -1) for row in rows])
        dtypes = (out.aval.dtype for out in jaxpr.outvars)
        joined = [interpreter.join(result, dtype, -1) for result, dtype in zip(results, dtypes, strict=True)]
        return [*joined, spare([packed, *rows])]

    def share(packed: Array) -> list[Array]:
        return shared(jax.make_jaxpr(interpret)(packed), interpreter.nodes, packed)

    packed = jnp.concatenate([np.zeros(0), *(value.ravel() for value in small.values())], dtype=float)
    results = jax.jit(share if rows else interpret)(packed)
    results = (marked(results) if as_one_function and interpreter.fits_one_function else results)[:-1]
    return results if as_one_function else _batched_alike(results, [*constants, *rows])


@_kernel.defjvp
def _differentiate(jaxpr: Any, as_one_function: bool, primals: Any, tangents: Any) -> Any:
    """Differentiate the original trace, since unrolling drops the implicit derivatives of its roots."""

    def original(constants: list[Any], rows: list[Any]) -> list[Array]:
        one = functools.partial(jax.core.eval_jaxpr, jaxpr, constants)
        results = jax.vmap(one, in_axes=-1, out_axes=-1)(*rows) if rows else one()
        return results if as_one_function else _batched_alike(results, [*constants, *rows])

    return jax.jvp(original, primals, tangents)


def _batched_alike(results: list[Array], operands: list[Any]) -> list[Array]:
    """The same results, such that under `jax.vmap` each has the batch on its first axis, if any operand has one.

    When a loop's body is differentiated, JAX assumes that a `custom_jvp` rule puts the batch where its function did,
    and does not check. A selection makes every result batched, a reshaping moves that axis first, and XLA removes both.
    """
    traced = [jax.lax.stop_gradient(each) for each in operands if isinstance(each, jax.core.Tracer)]
    either = spare(traced) > 0
    return [jax.lax.select(either, each, each).reshape(1, -1).reshape(each.shape) for each in results]
