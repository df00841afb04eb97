"""Elementwise operations on the entries of an unrolled trace: folded where they can be, and never done twice."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend import core

from .trigonometry import INVERSES, sine_and_cosine

_FOLDED: dict[str, Any] = {
    "abs": np.abs,
    "add": np.add,
    "add_any": np.add,
    "and": np.bitwise_and,
    "convert_element_type": lambda x, new_dtype, **_: x.astype(new_dtype),
    "eq": np.equal,
    "ge": np.greater_equal,
    "gt": np.greater,
    "integer_pow": lambda x, y: x**y,
    "le": np.less_equal,
    "lt": np.less,
    "max": np.maximum,
    "mul": lambda x, y, **_: x * y,
    "ne": np.not_equal,
    "neg": np.negative,
    "not": np.invert,
    "or": np.bitwise_or,
    "sub": np.subtract,
}

ELEMENTWISE = {
    *_FOLDED,
    *("div", "rem", "min", "sign", "floor", "ceil", "round", "is_finite", "select_n", "square", "stop_gradient"),
    *("sqrt", "rsqrt", "cbrt", "pow", "exp", "expm1", "log", "log1p", "logistic", "erf"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
}


def is_constant(entry: Any) -> bool:
    return isinstance(entry, np.generic)


class Arithmetic:
    """Applies primitives to entries, and remembers the results."""

    def __init__(self) -> None:
        self._known: dict[Any, tuple[Any, Any]] = {}

    def __call__(self, primitive: core.Primitive, *entries: Any, **params: Any) -> Any:
        name = primitive.name
        if name == "add_any":
            primitive, name = lax.add_p, "add"
        if name == "mul" and params.get("out_dtype") is None:
            params = {}
        if name in _FOLDED and all(map(is_constant, entries)):
            with np.errstate(all="ignore"):
                return _FOLDED[name](*entries, **params)
        if (simpler := self._simplify(name, entries, params)) is not None:
            return simpler
        identities = [(entry.dtype, entry.tobytes()) if is_constant(entry) else id(entry) for entry in entries]
        key = (name, frozenset(identities) if name in ("add", "mul") else tuple(identities), *params.items())
        if key not in self._known:
            self._known[key] = self._emit(primitive, entries, params), entries  # the entries must outlive their ids
        return self._known[key][0]

    def _simplify(self, name: str, entries: tuple[Any, ...], params: dict[str, Any]) -> Any:
        first, last = entries[0], entries[-1]
        if name == "select_n" and is_constant(first):
            return entries[1 + int(first)]
        if name == "convert_element_type" and first.dtype == params["new_dtype"]:
            return first
        if (name in ("add", "sub") and _is(last, 0)) or (name in ("mul", "div") and _is(last, 1)):
            return first
        if (name == "add" and _is(first, 0)) or (name == "mul" and (_is(first, 1) or _is(last, 0))):
            return last
        if name in ("mul", "div") and _is(first, 0):
            return first
        if name == "and" and first.dtype == bool and any(map(is_constant, entries)):
            constant, other = entries if is_constant(first) else entries[::-1]
            return other if constant else constant
        if name == "sub" and _is(first, 0):
            return self(lax.neg_p, last)
        if name == "integer_pow" and params["y"] == 1:
            return first
        return None

    def _emit(self, primitive: core.Primitive, entries: tuple[Any, ...], params: dict[str, Any]) -> Any:
        if primitive.name in ("sin", "cos") and entries[0].dtype == np.float64 and np.ndim(entries[0]):
            key = ("sincos", id(entries[0]))
            if key not in self._known:
                self._known[key] = sine_and_cosine(entries[0]), entries
            return self._known[key][0][primitive.name == "cos"]
        if primitive.name in INVERSES and entries[0].dtype == np.float64 and any(map(np.ndim, entries)):
            return INVERSES[primitive.name](*entries)
        if primitive.name == "mul" and not params:
            return lax.mul(*entries)
        if primitive.name == "select_n":
            entries = tuple(jnp.broadcast_arrays(*entries))
        return primitive.bind(*entries, **params)


def _is(entry: Any, value: int) -> bool:
    return is_constant(entry) and bool(entry == value)
