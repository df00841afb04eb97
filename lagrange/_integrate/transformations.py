"""Make a run, whose loops depend on the data, serve `vmap`, `jacfwd` and `grad` alike."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import sequential_vmap
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from elements import ElementSet

from .recorder import Sample
from .run import Outcome, Run, run_traced


def run_transformed(
    run: Run, initial: ElementSet, times: Any, *, diagnosed: bool = False, by_times: bool = False
) -> Outcome:
    """Integrate a batch of orbits under a JAX transformation.

    With `by_times`, the result has derivatives with respect to the times. They come from the equations, and cost no
    integration.
    """
    shape, fixed = run.batch_shape(initial), jax.lax.stop_gradient(times)
    orbits = initial._broadcast(initial.shape)._reshape(-1, *run.system.mu.shape)
    rows = _as_one_operation(lambda: jax.lax.map(lambda x: run_traced(run, x, fixed, diagnosed=diagnosed), orbits))
    if by_times:
        moved = jax.vmap(jax.vmap(functools.partial(_moved, run), (None, 0, 0)), (0, 0, None))
        rows = rows._replace(table=moved(rows.start.x, rows.table, times))
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), rows)


def _moved(run: Run, like: Any, row: Array, t: Array) -> Array:
    """The same row, given its derivatives with respect to the time `t`.

    It takes a midpoint step of length zero, whose first and second derivatives are those of the motion.
    """
    sample, problem, fixed = Sample.from_row(row, like), run.problem(t - run.t0), jax.lax.stop_gradient(t)
    origin = jnp.where(t == run.t0, run.t0, fixed)  # a row at t0 is a copy of the start

    def stepped(x: Any, at: Array, length: Array) -> Any:
        rates = problem.rates(x, at)
        return sample.x.with_vector(sample.x.as_vector() + length * jnp.where(jnp.isfinite(rates), rates, 0.0))

    length = _twice_differentiable(0, t - origin)
    middle = stepped(sample.x, origin, length / 2)
    return sample._replace(x=stepped(middle, origin + length / 2, length)).flattened()


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _twice_differentiable(order: int, length: Array) -> Array:
    return length


@_twice_differentiable.defjvp
def _count_the_order(order: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    if order == 2:
        raise ValueError(
            "a run has no third derivative with respect to its times: differentiate the acceleration instead, which "
            "is Kepler's plus System.perturbing_acceleration"
        )
    return _twice_differentiable(order + 1, *primals), tangents[0]


def _as_one_operation(fn: Callable[[], Any]) -> Any:
    """Call `fn()` as one JAX operation, whose operands are all that it closes over.

    Under `vmap` the members run in turn, so that none waits for the slowest. A `while_loop` has no reverse mode, so the
    derivative is a Jacobian computed forwards, which either mode can apply, in memory that does not grow with the span.
    """
    trace, shapes = jax.make_jaxpr(fn, return_shape=True)()

    def evaluate(*operands: Any) -> list[Any]:
        return jax.core.eval_jaxpr(trace.jaxpr, operands)

    @jax.custom_jvp
    def operation(*operands: Any) -> list[Any]:
        return sequential_vmap(evaluate)(*operands)

    def differentiate(operands: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[list[Any], list[Any]]:
        active = {k: jnp.asarray(operands[k]) for k, tangent in enumerate(tangents) if _is_active(tangent)}

        point, unravel = ravel_pytree(active)
        scales = jax.lax.stop_gradient(ravel_pytree(jax.tree.map(_scale, active))[0])

        def of_vector(vector: Any) -> list[Any]:
            moved = unravel(vector)
            return evaluate(*(moved.get(k, operand) for k, operand in enumerate(operands)))

        def column(_: Any, k: Any) -> tuple[list[Any], dict[int, Any]]:
            """Compute one column of the Jacobian. Batching the nested loops would take four times as long to trace."""
            results, changes = jax.jvp(of_vector, (point,), (jnp.where(np.arange(len(point)) == k, scales, 0.0),))
            return results, {n: change for n, change in enumerate(changes) if change.dtype == float}

        blank = [jnp.zeros(aval.shape, aval.dtype) for aval in trace.out_avals]
        results, columns = jax.lax.scan(column, blank, np.arange(len(point)))
        direction = ravel_pytree({k: tangents[k] for k in active})[0] / scales
        return results, [
            jnp.tensordot(direction, columns[n], 1) if n in columns else np.zeros(result.shape, jax.dtypes.float0)
            for n, result in enumerate(results)
        ]

    operation.defjvp(differentiate, symbolic_zeros=True)
    return jax.tree.unflatten(jax.tree.structure(shapes), operation(*trace.consts))


def _scale(operand: Any) -> Any:
    """The size to give an operand's tangent, which is that of its largest entry.

    A tangent of the operand's own size has the same rounding as the values, which the error control counts on.
    """
    largest = abs(operand).max(initial=0)
    return jnp.full(operand.shape, jnp.where(largest > 0, jnp.clip(largest, 1e-30, 1e100), 1.0))


def _is_active(tangent: Any) -> bool:
    return not isinstance(tangent, SymbolicZero) and jnp.result_type(tangent) != jax.dtypes.float0
