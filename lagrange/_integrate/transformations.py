"""Make a function with data-dependent loops serve `vmap`, `jacfwd` and `grad` alike."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import sequential_vmap
from jax.custom_derivatives import SymbolicZero


def as_one_operation(fn: Callable[[], Any]) -> Any:
    """`fn()`, with all that it closes over as its operands.

    Under `vmap` the members run in turn, so that none waits for the slowest. A `while_loop` has no reverse mode, so
    the derivative is a Jacobian computed forwards, which either mode can apply, in memory that is flat in the span.
    """
    trace, shapes = jax.make_jaxpr(fn, return_shape=True)()

    def evaluate(*operands: Any) -> list[Any]:
        return jax.core.eval_jaxpr(trace.jaxpr, operands)

    @jax.custom_jvp
    def operation(*operands: Any) -> list[Any]:
        return sequential_vmap(evaluate)(*operands)

    def differentiate(operands: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[list[Any], list[Any]]:
        active = {k: operands[k] for k, tangent in enumerate(tangents) if _is_active(tangent)}

        def of_active(active: dict[int, Any]) -> tuple[dict[int, Any], list[Any]]:
            results = evaluate(*(active.get(k, operand) for k, operand in enumerate(operands)))
            return {n: result for n, result in enumerate(results) if result.dtype == float}, results

        jacobians, results = jax.jacfwd(of_active, has_aux=True)(active)
        return results, [
            sum(jnp.tensordot(jacobians[n][k], tangents[k], tangents[k].ndim) for k in active)
            if n in jacobians
            else np.zeros(result.shape, jax.dtypes.float0)
            for n, result in enumerate(results)
        ]

    operation.defjvp(differentiate, symbolic_zeros=True)
    return jax.tree.unflatten(jax.tree.structure(shapes), operation(*trace.consts))


def _is_active(tangent: Any) -> bool:
    return not isinstance(tangent, SymbolicZero) and tangent.dtype != jax.dtypes.float0
