"""JAX's elementary operations, on NumPy arrays of nodes."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
import sympy

from ._graph import Graph, Node


def _broadcast(x: np.ndarray, *, shape: Any, broadcast_dimensions: Any, **_: Any) -> np.ndarray:
    sizes = dict(zip(broadcast_dimensions, x.shape, strict=True))
    return np.broadcast_to(x.reshape([sizes.get(axis, 1) for axis in range(len(shape))]), shape)


def _slice(x: np.ndarray, *, start_indices: Any, limit_indices: Any, strides: Any) -> np.ndarray:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


def _iota(*, dtype: Any, shape: Any, dimension: int, **_: Any) -> np.ndarray:
    return _broadcast(np.arange(shape[dimension], dtype=dtype), shape=shape, broadcast_dimensions=(dimension,))


def _pad(x: np.ndarray, filling: np.ndarray, *, padding_config: Any) -> np.ndarray:
    for axis, (low, high, gap) in enumerate(padding_config):
        places = low + (gap + 1) * np.arange(x.shape[axis])
        size = low + high + x.shape[axis] + gap * max(x.shape[axis] - 1, 0)
        padded, inside = np.full((size, *np.delete(x.shape, axis)), filling), (places >= 0) & (places < size)
        padded[places[inside]] = np.moveaxis(x, axis, 0)[inside]
        x = np.moveaxis(padded, 0, axis)
    return x


ARRANGEMENTS: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *xs, dimension: np.concatenate(xs, dimension),
    "copy": lambda x: x,
    "device_put": lambda *xs, **_: xs,
    "iota": _iota,
    "optimization_barrier": lambda *xs: xs,
    "pad": _pad,
    "reshape": lambda x, new_sizes, dimensions, **_: (x.transpose(dimensions) if dimensions else x).reshape(new_sizes),
    "rev": lambda x, dimensions: np.flip(x, dimensions),
    "slice": _slice,
    "split": lambda x, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
    "squeeze": lambda x, dimensions: x.squeeze(tuple(dimensions)),
    "stack": lambda *xs, axis: np.stack(xs, axis),
    "stop_gradient": lambda x: x,
    "tile": lambda x, reps: np.tile(x, reps),
    "transpose": lambda x, permutation: x.transpose(permutation),
    "unstack": lambda x, axis: [np.take(x, k, axis) for k in range(x.shape[axis])],
}

_SAME_NAME = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sign atan2"
_FUNCTIONS = {name: (getattr(sympy, name), getattr(np, name)) for name in _SAME_NAME.split()}
_FUNCTIONS |= {"abs": (sympy.Abs, np.abs), "erf": (sympy.erf, math.erf), "erfc": (sympy.erfc, math.erfc)}
_FUNCTIONS |= {"floor": (sympy.floor, np.floor), "lgamma": (sympy.loggamma, scipy.special.gammaln)}
_FUNCTIONS |= {"digamma": (functools.partial(sympy.polygamma, 0), scipy.special.digamma)}


def arithmetic(graph: Graph) -> dict[str, Callable[..., Any]]:
    """Return the rule for each arithmetic operation, keyed by JAX's name for the operation."""
    rules: dict[str, Callable[..., Node]] = {
        name: functools.partial(graph.apply, *functions) for name, functions in _FUNCTIONS.items()
    }
    one, exp, log, floor = graph.one, rules["exp"], rules["log"], rules["floor"]
    real, imag = (functools.partial(graph.part, imaginary) for imaginary in (False, True))

    def truncated(x: Node) -> Node:
        return graph.multiply(rules["sign"](x), floor(rules["abs"](x)))

    rules |= {
        "add": graph.add,
        "add_any": graph.add,
        "sub": graph.subtract,
        "neg": graph.negative,
        "mul": graph.multiply,
        "div": graph.divide,
        "pow": graph.power,
        "square": lambda x: graph.multiply(x, x),
        "rsqrt": lambda x: graph.power(x, graph.constant(-0.5)),
        "cbrt": lambda x: graph.power(x, graph.constant(1 / 3)),
        "exp2": lambda x: graph.power(graph.constant(2), x),
        "expm1": lambda x: graph.subtract(exp(x), one),
        "log1p": lambda x: log(graph.add(one, x)),
        "logistic": lambda x: graph.divide(one, graph.add(one, exp(graph.negative(x)))),
        "ceil": lambda x: graph.negative(floor(graph.negative(x))),
        "rem": lambda x, y: graph.subtract(x, graph.multiply(y, truncated(graph.divide(x, y)))),
        "complex": graph.complex,
        "real": real,
        "imag": imag,
        "conj": lambda x: graph.complex(real(x), graph.negative(imag(x))),
        "convert_element_type": lambda x: x,
        "gt": graph.greater,
        "lt": lambda x, y: graph.greater(y, x),
        "ge": lambda x, y: graph.negation(graph.greater(y, x)),
        "le": lambda x, y: graph.negation(graph.greater(x, y)),
        "eq": graph.equal,
        "ne": lambda x, y: graph.negation(graph.equal(x, y)),
        "is_finite": lambda x: graph.constant(x.varies or np.isfinite(x.sample)),
        "not": graph.negation,
        "and": graph.multiply,
        "or": graph.either,
        "select_n": graph.select,
        "max": lambda x, y: graph.select(graph.greater(y, x), x, y),
        "min": lambda x, y: graph.select(graph.greater(x, y), x, y),
    }
    rules["clamp"] = lambda low, x, high: rules["min"](rules["max"](x, low), high)
    table = {name: functools.partial(_each, rule) for name, rule in rules.items()}

    def reduction(rule: Callable[..., Node], start: Node, x: np.ndarray, *, axes: Any, **_: Any) -> np.ndarray:
        kept = np.delete(x.shape, axes).astype(int)
        rows = np.moveaxis(x, axes, range(len(axes))).reshape(math.prod(x.shape[axis] for axis in axes), *kept)
        return functools.reduce(functools.partial(_each, rule), rows) if len(rows) else np.full(kept, start)

    def running(rule: Callable[..., Node], x: np.ndarray, *, axis: int, reverse: bool) -> np.ndarray:
        turned = functools.partial(np.flip, axis=axis) if reverse else np.asarray
        return turned(np.frompyfunc(rule, 2, 1).accumulate(turned(x), axis))

    def dot(x: np.ndarray, y: np.ndarray, *, dimension_numbers: Any, **_: Any) -> np.ndarray:
        (x_summed, y_summed), (x_batch, y_batch) = dimension_numbers
        shared = len(x_summed) + len(x_batch)
        x, y = (
            np.moveaxis(x, (*x_summed, *x_batch), range(shared)),
            np.moveaxis(y, (*y_summed, *y_batch), range(shared)),
        )
        products = _each(
            graph.multiply,
            x.reshape(x.shape + (1,) * (y.ndim - shared)),
            y.reshape(y.shape[:shared] + (1,) * (x.ndim - shared) + y.shape[shared:]),
        )
        return reduction(graph.add, graph.zero, products, axes=tuple(range(len(x_summed))))

    for name, rule in {"sum": "add", "prod": "mul", "and": "and", "or": "or", "max": "max", "min": "min"}.items():
        table[f"reduce_{name}"] = functools.partial(
            reduction, rules[rule], one if rule in ("mul", "and") else graph.zero
        )
        table[f"cum{name}"] = functools.partial(running, rules[rule])
    return table | {"dot_general": dot, "integer_pow": lambda x, y: _each(graph.power, x, graph.constant(y))}


def _each(rule: Callable[..., Node], *arrays: Any, **_: Any) -> np.ndarray:
    return np.asarray(np.frompyfunc(rule, len(arrays), 1)(*arrays))
