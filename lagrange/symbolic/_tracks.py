"""A body of the ephemeris has no formula. Its position s and that position's derivatives become parameters."""

import functools
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax import Array

from lagrange_runtime import Module, compiled

from ._orbit import SAMPLE

NAMES = ("s", "sdot", "sddot", "sdddot")
"""The names of a body's position and of its first three time derivatives.

The third derivative appears at second order under de Sitter's Lagrangian, which itself holds the first.
"""


class HeldTrack(Module):
    """The Taylor series of a track, which is a body's position as a function of time, about the present time."""

    s: Array
    sdot: Array
    sddot: Array
    sdddot: Array
    body: str = eqx.field(static=True)

    def __call__(self, t: Array) -> Array:
        elapsed = t - jax.lax.stop_gradient(t)
        return self.s + elapsed * (self.sdot + elapsed / 2 * (self.sddot + elapsed / 3 * self.sdddot))


def with_held_tracks(tree: Any) -> tuple[Any, dict[str, Any]]:
    """Return a copy of `tree` with a `HeldTrack` for each track, and the functions of time that give their fields.

    The functions are keyed by the field's path in the tree.
    """
    functions = {}

    def held(path: Any, leaf: Any) -> Any:
        if not _is_track(leaf):
            return leaf
        at = functools.lru_cache(1)(lambda t: np.asarray(_derivatives(leaf.prepare(t, t), np.float64(t))))
        for k, name in enumerate(NAMES):
            functions[f"{address_of(path)}/{name}"] = lambda t, k=k: at(t)[k]
        return HeldTrack(*at(SAMPLE["t"]), leaf.body)

    return jax.tree.map_with_path(held, tree, is_leaf=_is_track), functions


def address_of(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator="/")


def _is_track(x: Any) -> bool:
    """Recognise a track by its attributes, since this package may not import `lagrange.sky`."""
    return callable(x) and hasattr(x, "prepare") and hasattr(x, "body")


@compiled
def _derivatives(track: Any, t: Array) -> list[Array]:
    functions = [track.__call__]
    for _ in NAMES[1:]:
        functions.append(jax.jacfwd(functions[-1]))
    return [function(t) for function in functions]
