"""Map a function over many rows, in blocks of one length, so that a new number of rows compiles nothing."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .choice import expecting
from .compiling import compiled
from .unroll.one_function import compiled_whole


def in_blocks(fn: Any, rows: Any, length: int, *, integrates: bool = False) -> Any:
    """`fn`, a callable pytree, of each row in turn. One that `integrates` is compiled as the integrator's loop is."""
    leaves, structure = jax.tree.flatten(rows)
    leaves, blocks, count = [np.asarray(leaf) for leaf in leaves], [], len(leaves[0])
    for start in range(0, max(count, 1), length):
        size, padded = min(length, count - start), [np.zeros((length, *leaf.shape[1:]), leaf.dtype) for leaf in leaves]
        for block, leaf in zip(padded, leaves, strict=True):
            block[:size] = leaf[start : start + size]
        with expecting((count - start) / length):
            found = (_as_loop if integrates else _plainly)(fn, jax.tree.unflatten(structure, padded), size)
        results, kind = jax.tree.flatten(found)
        blocks.append([np.asarray(each)[:size] for each in results])
    return jax.tree.unflatten(kind, map(np.concatenate, zip(*blocks, strict=True)))


def _block(fn: Any, rows: Any, count: int) -> Any:
    one, length = jax.jit(lambda k: fn(jax.tree.map(lambda leaf: leaf[k], rows))), len(jax.tree.leaves(rows)[0])

    def store(k: Any, results: Any) -> Any:
        found = one(jnp.asarray(k, int))
        return jax.tree.map(
            lambda column, value: jax.lax.dynamic_update_index_in_dim(column, value, k, 0), results, found
        )

    shapes = one.eval_shape(jnp.asarray(0, int))
    return jax.lax.fori_loop(0, count, store, jax.tree.map(lambda s: jnp.zeros((length, *s.shape), s.dtype), shapes))


_plainly, _as_loop = compiled(_block), compiled_whole(_block)
