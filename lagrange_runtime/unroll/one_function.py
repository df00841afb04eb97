"""Have XLA emit a whole computation as one function of machine code.

By default it compiles each fused loop apart and dispatches them one by one, which on small arrays costs more than the
arithmetic. The settings that prevent this are no public interface, so they are used only with the versions of JAX that
they were tested on. Without them the results are the same, and come more slowly.
"""

import contextvars
import functools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from ..compiling import compile_plainly, compiled
from .arithmetic import ELEMENTWISE
from .rearrangements import REARRANGEMENTS

Result = TypeVar("Result")

_KNOWN_XLA = jax.__version_info__ < (0, 13)

_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    # Matrix products are written out in place, rather than handed to a library or to other threads.
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "small-while-loop-hoisting,cpu-parallel-task-assigner,simplify-while-loops",
}

_EMITTABLE = {
    *ELEMENTWISE,
    *REARRANGEMENTS,
    *("jit", "closed_call", "custom_jvp_call", "while", "scan", "cond", "optimization_barrier", "xla_metadata_value"),
    *("dot_general", "iota", "gather", "dynamic_slice", "dynamic_update_slice", "argmax", "argmin", "clamp"),
    *("bitcast_convert_type", "shift_right_arithmetic"),
    *(f"reduce_{name}" for name in ("sum", "prod", "max", "min", "and", "or")),
}

_ROWS = 24
"""The rows in one part of a `product`: the coordinates of four bodies, and within XLA's limit of 32."""

_within = contextvars.ContextVar("within", default=False)


def marked(results: list[Array]) -> list[Array]:
    """Mark the results of a `jax.jit` call, so that XLA emits that call as one function. Marks cannot nest.

    The call must have no constant operand, and its last result must be `spare` of all its operands.
    """
    if _within.get() or not _KNOWN_XLA:
        return results
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


def spare(operands: Iterable[Array]) -> Array:
    """A number that depends on every operand, to be returned as an extra result of a marked call.

    XLA aborts on an operand that is not read, and may split a lone result across threads. This prevents both.
    """
    return sum((operand.ravel()[:1].sum(dtype=float) for operand in operands), jnp.zeros(()))


def product(rows: Array, matrix: Any) -> Array:
    """`rows @ matrix`, in parts. XLA writes a product of over 32 rows as plain loops, ten times slower."""
    return jnp.concatenate([rows[first : first + _ROWS] @ matrix for first in range(0, len(rows), _ROWS)])


def compiled_whole(
    fn: Callable[..., Result], static_argnums: int | tuple[int, ...] = (), **options: Any
) -> Callable[..., Result]:
    """`compiled`, and as one function when it is the outermost call and XLA can emit all that it does."""
    compiler = _compile_whole if _KNOWN_XLA else compile_plainly
    options.setdefault("is_heavy", True)
    return compiled(fn, static_argnums=static_argnums, compiler=compiler, **options)


def _compile_whole(fn: Callable[..., list[Array]], operands: list[Any]) -> Any:
    """Compile `fn` as one function if XLA can emit all that it does, and otherwise in the ordinary way.

    As one function, the executable has one result more than `fn`, since JAX would drop the spare one otherwise.
    """
    token = _within.set(True)
    try:
        trace = jax.make_jaxpr(lambda *own: fn(*own))(*operands)
    finally:
        _within.reset(token)
    if not (_is_emittable(trace.jaxpr) and all(each.size for each in (*operands, *trace.out_avals))):
        return compile_plainly(fn, operands, _OPTIONS)
    evaluate = core.jaxpr_as_fun(trace)
    call = jax.jit(lambda *own: [*evaluate(*own), spare(own)])
    return compile_plainly(functools.wraps(fn)(lambda *own: marked(call(*own))), operands, _OPTIONS)


def _is_emittable(jaxpr: core.Jaxpr) -> bool:
    return all(
        equation.primitive.name in _EMITTABLE and all(map(_is_emittable, core.jaxprs_in_params(equation.params)))
        for equation in jaxpr.eqns
    )
