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
"""The third derivative appears at second order under de Sitter's Lagrangian, which holds the first."""


class HeldTrack(Module):
    """The Taylor series of a track about the present time."""

    s: Array
    sdot: Array
    sddot: Array
    sdddot: Array
    body: str = eqx.field(static=True)

    def __call__(self, t: Array) -> Array:
        elapsed = t - jax.lax.stop_gradient(t)
        return self.s + elapsed * (self.sdot + elapsed / 2 * (self.sddot + elapsed / 3 * self.sdddot))


def with_held_tracks(tree: Any) -> tuple[Any, dict[str, Any]]:
    """A copy with series in place of the tracks, and by its place in the tree each derivative's function of time."""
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
    """`lagrange.sky` lies above this package, so its tracks are known by what they offer."""
    return callable(x) and hasattr(x, "prepare") and hasattr(x, "body")


@compiled
def _derivatives(track: Any, t: Array) -> list[Array]:
    functions = [track.__call__]
    for _ in NAMES[1:]:
        functions.append(jax.jacfwd(functions[-1]))
    return [function(t) for function in functions]
