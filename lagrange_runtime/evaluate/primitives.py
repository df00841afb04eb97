"""NumPy's version of each JAX primitive that is common in orbital mechanics.

A rule is called once for each equation of a trace, with the types of the operands and with the equation's parameters.
It returns the function to apply to the values, or None for a case that is left to JAX.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import lax

from . import indexing

Rule = Callable[..., Callable[..., Any] | None]

# Python's operators are ten times quicker than NumPy's functions on a single number.
_PLAIN: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(operator, name)
        for name in ("abs", "add", "sub", "neg", "eq", "ne", "lt", "le", "gt", "ge", "xor")
    },
    **{name: getattr(np, name) for name in ("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log1p", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "nextafter")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")},
    **{"add_any": operator.add, "and": operator.and_, "or": operator.or_, "not": operator.invert},
    **{"max": np.maximum, "min": np.minimum, "rem": np.fmod, "is_finite": np.isfinite},
    **{"real": np.real, "imag": np.imag, "conj": np.conj},
    "square": lambda x: x * x,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
    "complex": lambda real, imaginary: real + 1j * imaginary,
}
_REDUCTIONS: dict[str, Any] = {
    "sum": np.add,
    "prod": np.multiply,
    "max": np.maximum,
    "min": np.minimum,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
}


def _always(fn: Callable[..., Any]) -> Rule:
    return lambda *_, **__: fn


def _div(x: Any, _: Any) -> Callable[..., Any]:
    """The rule for division, which rounds a quotient of whole numbers towards zero, as XLA does."""
    return operator.truediv if x.dtype.kind in "fc" else lambda a, b: (a - np.fmod(a, b)) // b


def _integer_pow(_: Any, *, y: int) -> Callable[..., Any]:
    """The rule for a whole power, which multiplies, as XLA does. NumPy's power is slow beyond the square."""

    def power(x: Any, n: int = abs(y)) -> Any:
        if n < 2:
            return x if n else np.ones_like(x)
        return x * power(x, n - 1) if n % 2 else power(x * x, n // 2)

    return power if y >= 0 else lambda x: 1 / power(x)


def _round(_: Any, *, rounding_method: Any) -> Callable[..., Any]:
    if rounding_method == lax.RoundingMethod.TO_NEAREST_EVEN:
        return np.rint
    return lambda x: np.where(abs(x - np.trunc(x)) == 0.5, x + np.copysign(0.5, x), np.rint(x))


def _convert(x: Any, *, new_dtype: Any, **_: Any) -> Callable[..., Any] | None:
    if x.dtype.kind == "c" and new_dtype.kind != "c":
        return None
    if x.dtype.kind != "f" or new_dtype.kind not in "iu":
        return operator.methodcaller("astype", new_dtype)
    low, high = np.iinfo(new_dtype).min, np.iinfo(new_dtype).max  # XLA saturates, and turns NaN into zero
    return lambda x: np.where(
        x >= high, new_dtype.type(high), np.where(x == x, np.maximum(x, low), 0).astype(new_dtype)
    )


def _select(which: Any, *cases: Any) -> Callable[..., Any]:
    if which.dtype != bool or len(cases) != 2:
        return lambda which, *cases: np.choose(which, cases, mode="clip")
    if which.shape:
        return lambda which, false, true: np.where(which, true, false)
    return lambda which, false, true: true if which else false


def _broadcast(x: Any, *, shape: Any, broadcast_dimensions: Any, **_: Any) -> Callable[..., Any]:
    sizes, dtype = dict(zip(broadcast_dimensions, x.shape, strict=True)), x.dtype
    aligned = tuple(sizes.get(axis, 1) for axis in range(len(shape)))
    if aligned == tuple(shape):
        return operator.methodcaller("reshape", shape)

    def broadcast(x: Any) -> np.ndarray:  # on small arrays a copy is quicker than np.broadcast_to
        result = np.empty(shape, dtype)
        result[...] = x.reshape(aligned)
        return result

    return broadcast


def _reshape(_: Any, *, new_sizes: Any, dimensions: Any, **__: Any) -> Callable[..., Any]:
    if dimensions is None:
        return operator.methodcaller("reshape", new_sizes)
    return lambda x: x.transpose(dimensions).reshape(new_sizes)


def _slice(x: Any, *, start_indices: Any, limit_indices: Any, strides: Any) -> Callable[..., Any]:
    return operator.itemgetter(tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim)))


def _squeeze(x: Any, *, dimensions: Any) -> Callable[..., Any]:
    return operator.itemgetter(tuple(0 if axis in dimensions else slice(None) for axis in range(x.ndim)))


def _parts(axis: int, indices: Any) -> Callable[..., Any]:
    places = [(*[slice(None)] * axis, index) for index in indices]
    return lambda x: [x[place] for place in places]


def _split(_: Any, *, sizes: Any, axis: int) -> Callable[..., Any]:
    ends = np.cumsum(sizes).tolist()
    return _parts(axis, map(slice, [0, *ends], ends))


def _stack(first: Any, *_: Any, axis: int) -> Callable[..., Any]:
    order = [*range(1, axis + 1), 0, *range(axis + 1, first.ndim + 1)]
    return lambda *xs: np.array(xs).transpose(order)


def _pad(x: Any, _: Any, *, padding_config: Any) -> Callable[..., Any]:
    """The rule for padding. Negative padding cuts the ends off."""
    shape, inside, kept = [], [], []
    for size, (low, high, between) in zip(x.shape, padding_config, strict=True):
        end = max(low, 0) + size + max(size - 1, 0) * between
        shape.append(end + max(high, 0))
        inside.append(slice(max(low, 0), end, between + 1))
        kept.append(slice(max(-low, 0), end + high))

    def pad(x: Any, fill: Any) -> np.ndarray:
        result = np.full(shape, fill)
        result[*inside] = x
        return result[*kept]

    return pad


def _reduce(ufunc: np.ufunc, x: Any, *, axes: Any, **_: Any) -> Callable[..., Any] | None:
    return (
        functools.partial(ufunc.reduce, axis=tuple(axes), dtype=x.dtype)
        if x.size or ufunc.identity is not None
        else None
    )


def _accumulate(ufunc: np.ufunc, x: Any, *, axis: int, reverse: bool) -> Callable[..., Any]:
    order = (*[slice(None)] * axis, slice(None, None, -1 if reverse else 1))
    return lambda values: ufunc.accumulate(values[order], axis, x.dtype)[order]


def _place_of(extreme: Callable[..., Any], _: Any, *, axes: Any, index_dtype: Any) -> Callable[..., Any]:
    return lambda x: extreme(x, axes[0]).astype(index_dtype)


def _dot(a: Any, b: Any, *, dimension_numbers: Any, preferred_element_type: Any, **_: Any) -> Callable[..., Any] | None:
    """The rule for a general contraction, which is computed as a stack of matrix products."""
    if np.result_type(a.dtype, b.dtype) != (preferred_element_type or a.dtype):
        return None
    (a_summed, b_summed), (a_batch, b_batch) = dimension_numbers
    if not a_batch and max(a.ndim, b.ndim) <= 2 and (tuple(a_summed), tuple(b_summed)) == ((a.ndim - 1,), (0,)):
        return operator.matmul
    a_free = [axis for axis in range(a.ndim) if axis not in (*a_summed, *a_batch)]
    b_free = [axis for axis in range(b.ndim) if axis not in (*b_summed, *b_batch)]
    a_order, b_order = (*a_batch, *a_free, *a_summed), (*b_batch, *b_summed, *b_free)
    a_shape = [math.prod(a.shape[axis] for axis in axes) for axes in (a_batch, a_free, a_summed)]
    b_shape = [math.prod(b.shape[axis] for axis in axes) for axes in (b_batch, b_summed, b_free)]
    shape = [*(a.shape[axis] for axis in (*a_batch, *a_free)), *(b.shape[axis] for axis in b_free)]
    product = operator.mul if a_shape[-1] == 1 else operator.matmul
    return lambda a, b: product(a.transpose(a_order).reshape(a_shape), b.transpose(b_order).reshape(b_shape)).reshape(
        shape
    )


def _sort(*_: Any, dimension: int, num_keys: int, is_stable: bool) -> Callable[..., Any]:
    def sort(*xs: Any) -> list[np.ndarray]:
        order = np.lexsort(xs[:num_keys][::-1], axis=dimension)
        return [np.take_along_axis(x, order, dimension) for x in xs]

    return sort


def _fft(_: Any, *, fft_type: Any, fft_lengths: Any) -> Callable[..., Any] | None:
    transform = getattr(np.fft, fft_type.name.lower())
    return (lambda x: transform(x, fft_lengths[0])) if len(fft_lengths) == 1 else None


RULES: dict[str, Rule] = {
    **{name: _always(fn) for name, fn in _PLAIN.items()},
    **{f"reduce_{name}": functools.partial(_reduce, ufunc) for name, ufunc in _REDUCTIONS.items()},
    **{f"cum{name}": functools.partial(_accumulate, _REDUCTIONS[name]) for name in ("sum", "prod", "max", "min")},
    "argmax": functools.partial(_place_of, np.argmax),
    "argmin": functools.partial(_place_of, np.argmin),
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *_, dimension: lambda *xs: np.concatenate(xs, dimension),
    "convert_element_type": _convert,
    "div": _div,
    "dot_general": _dot,
    "dynamic_slice": indexing.dynamic_slice,
    "dynamic_update_slice": indexing.dynamic_update_slice,
    "fft": _fft,
    "gather": indexing.gather,
    "integer_pow": _integer_pow,
    "iota": lambda *, dtype, shape, dimension, **_: lambda: np.indices(shape, dtype)[dimension],
    "mul": lambda *_, out_dtype=None: operator.mul if out_dtype is None else None,
    "pad": _pad,
    "pow": lambda x, _: functools.partial(np.power, dtype=x.dtype),
    "reshape": _reshape,
    "rev": lambda _, *, dimensions: functools.partial(np.flip, axis=tuple(dimensions)),
    "round": _round,
    "scatter": functools.partial(indexing.scatter, operator.setitem),
    "scatter-add": functools.partial(indexing.scatter, np.add.at),
    "scatter-mul": functools.partial(indexing.scatter, np.multiply.at),
    "select_n": _select,
    "slice": _slice,
    "sort": _sort,
    "split": _split,
    "squeeze": _squeeze,
    "stack": _stack,
    "tile": lambda _, *, reps: functools.partial(np.tile, reps=reps),
    "transpose": lambda _, *, permutation: operator.methodcaller("transpose", permutation),
    "unstack": lambda x, *, axis: _parts(axis, range(x.shape[axis])),
}
