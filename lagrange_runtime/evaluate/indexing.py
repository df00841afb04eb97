"""NumPy's rules for the primitives that read or write at computed indices.

As in XLA, a slice that would stick out of its array is moved back inside.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode


def dynamic_slice(x: Any, *_: Any, slice_sizes: Any) -> Callable[..., Any]:
    return lambda values, *starts: values[_window(starts, slice_sizes, x.shape)]


def dynamic_update_slice(x: Any, update: Any, *_: Any) -> Callable[..., Any]:
    def updated(values: Any, new: Any, *starts: Any) -> np.ndarray:
        result = np.array(values)
        result[_window(starts, update.shape, x.shape)] = new
        return result

    return updated


def gather(
    x: Any, indices: Any, *, dimension_numbers: Any, slice_sizes: Any, mode: Any, fill_value: Any, **_: Any
) -> Callable[..., Any] | None:
    fills = mode == GatherScatterMode.FILL_OR_DROP
    if not x.size or (fills and fill_value is None):
        return None
    locate = _locator(x.shape, indices.shape, slice_sizes, *_axes(dimension_numbers))

    def gathered(values: Any, starts: Any) -> np.ndarray:
        places, inside = locate(starts)
        found = values.reshape(-1)[places]
        return np.where(inside, found, x.dtype.type(fill_value)) if fills else found

    return gathered


def scatter(
    write: Callable[..., None], x: Any, indices: Any, updates: Any, *, dimension_numbers: Any, mode: Any, **_: Any
) -> Callable[..., Any]:
    window, collapsed, _indexed, batch, _index_batch = axes = _axes(dimension_numbers)
    widths = (updates.shape[axis] for axis in window)
    sizes = [1 if axis in (*collapsed, *batch) else next(widths) for axis in range(x.ndim)]
    locate = _locator(x.shape, indices.shape, sizes, *axes)

    def scattered(values: Any, starts: Any, new: Any) -> np.ndarray:
        (places, inside), result = locate(starts), np.array(values).reshape(-1)
        kept = np.broadcast_to(inside | (mode == GatherScatterMode.CLIP), updates.shape)
        write(result, np.asarray(places)[kept], np.asarray(new)[kept])
        return result.reshape(x.shape)

    return scattered


def _window(starts: Any, sizes: Any, shape: Any) -> tuple[slice, ...]:
    firsts = (min(max(int(start), 0), whole - size) for start, size, whole in zip(starts, sizes, shape, strict=True))
    return tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True))


def _axes(numbers: Any) -> list[list[int]]:
    """A gather and a scatter list the same five kinds of axis, under different names."""
    return [list(map(int, axes)) for axes in numbers]


def _locator(shape: Any, index_shape: Any, sizes: Any, *axes: list[int]) -> Callable[[Any], tuple[Any, Any]]:
    """A function from the indices to each entry's place in the flattened operand, and whether its window lay inside.

    A place is the sum of three parts: where the window starts, the offset within it, and the member of a batch.
    """
    window, collapsed, indexed, batch, index_batch = axes
    strides = np.array([np.prod(shape[axis + 1 :], dtype=int) for axis in range(len(shape))], int)
    spanned = [axis for axis in range(len(shape)) if axis not in (*collapsed, *batch)]
    listed = [axis for axis in range(len(window) + len(index_shape) - 1) if axis not in window]
    rank = len(window) + len(listed)

    def along(axis: int, size: int) -> np.ndarray:
        return np.arange(size).reshape([size if k == axis else 1 for k in range(rank)])

    within = [along(axis, sizes[own]) * strides[own] for axis, own in zip(window, spanned, strict=True)]
    members = [along(listed[k], shape[own]) * strides[own] for k, own in zip(index_batch, batch, strict=True)]
    offsets = sum(within + members, np.zeros((), int))
    aligned = [index_shape[listed.index(axis)] if axis in listed else 1 for axis in range(rank)]
    last = np.array([shape[axis] - sizes[axis] for axis in indexed], int)

    def locate(starts: Any) -> tuple[Any, Any]:
        clipped = np.minimum(np.maximum(starts, 0), last)
        inside = (clipped == starts).all(axis=-1)
        return (clipped @ strides[indexed]).reshape(aligned) + offsets, inside.reshape(aligned)

    return locate
