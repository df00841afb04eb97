"""NumPy's versions of the JAX primitives that only move entries about. None means that a case is not handled."""

from collections.abc import Callable
from typing import Any

import numpy as np


def _broadcast_in_dim(x: np.ndarray, *, shape: Any, broadcast_dimensions: Any, **_: Any) -> np.ndarray:
    sizes = dict(zip(broadcast_dimensions, x.shape, strict=True))
    return np.broadcast_to(x.reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape)


def _pad(x: np.ndarray, fill: np.ndarray, *, padding_config: Any) -> np.ndarray | None:
    if any(min(low, high) < 0 or interior for low, high, interior in padding_config):
        return None
    axes = list(zip(x.shape, padding_config, strict=True))
    padded = np.broadcast_to(fill, [size + low + high for size, (low, high, _) in axes]).copy()
    padded[tuple(slice(low, low + size) for size, (low, _, _) in axes)] = x
    return padded


def _reshape(x: np.ndarray, *, new_sizes: Any, dimensions: Any, **_: Any) -> np.ndarray:
    return (x.transpose(dimensions) if dimensions else x).reshape(new_sizes)


def _slice(x: np.ndarray, *, start_indices: Any, limit_indices: Any, strides: Any) -> np.ndarray:
    index: Any = (..., *map(slice, start_indices, limit_indices, strides or [1] * x.ndim))
    return x[index]


REARRANGEMENTS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast_in_dim,
    "concatenate": lambda *xs, dimension: np.concatenate(xs, dimension),
    "copy": lambda x: x,
    "pad": _pad,
    "reshape": _reshape,
    "rev": lambda x, *, dimensions: np.flip(x, dimensions),
    "slice": _slice,
    "split": lambda x, *, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
    "squeeze": lambda x, *, dimensions: np.squeeze(x, tuple(dimensions)),
    "stack": lambda *xs, axis: np.stack(xs, axis),
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    "unstack": lambda x, *, axis: [np.moveaxis(x, axis, 0)[k, ...] for k in range(x.shape[axis])],
}
