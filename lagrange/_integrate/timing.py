"""The derivative of a run by its output times, which is known without integrating: it is the rates themselves."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .recorder import Sample
from .run import Run


@jax.custom_jvp
def timed(table: Array, times: Array, run: Run, like: Any) -> Array:
    """The table of a run that was made with its `times` held fixed. A row at t0 was copied, so t0 counts there too."""
    return table


@functools.partial(timed.defjvp, symbolic_zeros=True)
def _moved(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (table, times, run, like), given = primals, (*tangents[:2], tangents[2].t0)
    table = timed(*primals)
    change, later, restarted = (jnp.zeros(each.shape) if isinstance(each, SymbolicZero) else each for each in given)
    if all(isinstance(each, SymbolicZero) for each in given[1:]):
        return table, change

    def rates(row: Array, t: Array) -> Array:
        sample = Sample.from_row(row, like)
        zero = jax.tree.map(jnp.zeros_like, sample)
        return zero._replace(x=zero.x.with_vector(run.problem(t - run.t0).rates(sample.x, t))).flattened()

    return table, change + jax.vmap(rates)(table, times) * (later - jnp.where(times == run.t0, restarted, 0.0))[:, None]
