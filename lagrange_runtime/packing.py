"""A pytree as one array. Each array that passes between Python and a compiled function costs microseconds."""

from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .module import Module


class Packed(Module):
    """A pytree's leaves as one vector of doubles, with the `layout` that restores them.

    Pack and unpack inside compiled functions. Whole numbers must be below 2⁵³, so that a double holds them exactly.
    """

    vector: Array
    layout: Any = eqx.field(static=True)

    @classmethod
    def of(cls, tree: Any) -> Self:
        leaves, structure = jax.tree.flatten(tree)
        kinds = tuple((leaf.shape, leaf.dtype.name) for leaf in map(jnp.asarray, leaves))
        return cls(jnp.concatenate([jnp.ravel(leaf) for leaf in leaves], dtype=float), (structure, kinds))


def unpacked(tree: Any) -> Any:
    """The pytree that a `Packed` holds. Anything else is returned as it is."""
    if not isinstance(tree, Packed):
        return tree
    structure, kinds = tree.layout
    parts = jnp.split(tree.vector, np.cumsum([np.prod(shape, dtype=int) for shape, _ in kinds])[:-1])
    leaves = (part.reshape(shape).astype(dtype) for part, (shape, dtype) in zip(parts, kinds, strict=True))
    return jax.tree.unflatten(structure, leaves)
