"""Interprets a trace entry by entry. What it does not know, it hands to `jax.vmap`, so nothing is refused."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend import core

from .arithmetic import ELEMENTWISE, Arithmetic, is_constant
from .rearrangements import REARRANGEMENTS

_SMALL = 256
"""The most entries that an array is taken apart into."""
_SHORT = 8
"""The most iterations of a counted loop that are written out."""

_CALLS = {"jit": "jaxpr", "closed_call": "call_jaxpr", "custom_jvp_call": "call_jaxpr", "custom_vjp_call": "call_jaxpr"}
_REDUCTIONS = {
    "reduce_sum": lax.add_p,
    "reduce_prod": lax.mul_p,
    "reduce_max": lax.max_p,
    "reduce_min": lax.min_p,
    "reduce_and": lax.and_p,
    "reduce_or": lax.or_p,
}


class Whole(NamedTuple):
    """An array in one piece. If it varies over the nodes, `axis` (0 or −1) says where they lie."""

    array: Any
    axis: int | None = None


Value = np.ndarray | Whole
"""An object array whose entries are constants, scalars or arrays over the nodes; or a whole array."""


class Interpreter:
    """Runs a trace on the entries of its arrays.

    `nodes` is the shape of an entry that varies over the nodes: (N,), or () for a single point. `fits_one_function`
    stays true while XLA can emit all that has been run as one function.
    """

    def __init__(self, nodes: tuple[int, ...]) -> None:
        self.nodes = nodes
        self.fits_one_function = True
        self._apply = Arithmetic()

    def run(self, jaxpr: core.Jaxpr, constants: Sequence[Any], arguments: Sequence[Value]) -> list[Any]:
        values: dict[Any, Value] = {}

        def write(variables: Sequence[Any], results: Sequence[Value]) -> None:
            for variable, result in zip(variables, results, strict=True):
                values[variable] = _entries_of(result) if is_small(variable.aval) else result

        def read(atom: Any) -> Value:
            if isinstance(atom, core.Literal):
                literal = Whole(np.asarray(atom.val, atom.aval.dtype))  # type: ignore[attr-defined]
                return _entries_of(literal) if is_small(atom.aval) else literal
            return values[atom]

        write(jaxpr.constvars, [Whole(constant) for constant in constants])
        write(jaxpr.invars, arguments)
        for equation in _needed(jaxpr):
            write(equation.outvars, self._evaluate(equation, [read(atom) for atom in equation.invars]))
        return [read(atom) for atom in jaxpr.outvars]

    def join(self, value: Value, dtype: Any, axis: int) -> Array:
        """The entries as one array, with the nodes on `axis`."""
        if isinstance(value, Whole):
            varies = value.axis is not None
            array = value.array if varies else jnp.broadcast_to(value.array, self.nodes + value.array.shape)
            return jnp.moveaxis(array, value.axis or 0, axis) if self.nodes else array
        if not value.size:
            return jnp.zeros(self.nodes + value.shape if axis == 0 else value.shape + self.nodes, dtype)
        entries = [jnp.broadcast_to(lax.convert_element_type(entry, dtype), self.nodes) for entry in value.flat]
        if axis == 0:
            return jnp.stack(entries, axis=-1).reshape(self.nodes + value.shape)
        if not self.nodes:
            return jnp.stack(entries).reshape(value.shape)
        rows = jnp.broadcast_to(entries[0], (len(entries), *self.nodes))
        for k, entry in enumerate(entries[1:], 1):  # with jnp.stack, XLA would fuse their steps and not vectorise them
            rows = lax.dynamic_update_slice(rows, entry[None], (k, 0), allow_negative_indices=False)
        return rows.reshape(value.shape + self.nodes)

    def _evaluate(self, equation: Any, inputs: list[Any]) -> Sequence[Value]:
        primitive = equation.primitive
        if primitive.name in _CALLS:
            trace = equation.params[_CALLS[primitive.name]]
            return self.run(trace.jaxpr, trace.consts, inputs)
        small = all(is_small(atom.aval) for atom in (*equation.invars, *equation.outvars)) and not equation.effects
        if small and (results := self._by_entries(equation, inputs)) is not None:
            return results if primitive.multiple_results else [results]
        return self._by_vmap(equation, inputs)

    def _by_entries(self, equation: Any, inputs: list[np.ndarray]) -> Any:
        primitive, name, params = equation.primitive, equation.primitive.name, equation.params
        shape, dtypes = equation.outvars[0].aval.shape, {v.aval.dtype for v in (*equation.invars, *equation.outvars)}
        if name in REARRANGEMENTS:
            return REARRANGEMENTS[name](*inputs, **params)
        if name in ELEMENTWISE:
            operands = zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)
            return _entries([self._apply(primitive, *entries, **params) for entries in operands], shape)
        if name in _REDUCTIONS and inputs[0].size:
            axes = list(params["axes"])
            groups = np.moveaxis(inputs[0], axes, range(-len(axes), 0)).reshape(math.prod(shape), -1)
            return _entries([self._fold(_REDUCTIONS[name], group) for group in groups], shape)
        if name == "dot_general" and inputs[0].size and len(dtypes) == 1:
            return _entries(self._dot(inputs[0], inputs[1], params["dimension_numbers"]), shape)
        if name == "iota":
            return Whole(np.indices(shape, params["dtype"])[params["dimension"]])
        if name == "while":
            return self._while(inputs, params)
        return None

    def _fold(self, primitive: core.Primitive, entries: Any) -> Any:
        return functools.reduce(functools.partial(self._apply, primitive), entries)

    def _dot(self, a: np.ndarray, b: np.ndarray, dimension_numbers: Any) -> list[Any]:
        def arrange(x: np.ndarray, contracted: Any, batch: Any) -> np.ndarray:
            free = [axis for axis in range(x.ndim) if axis not in (*contracted, *batch)]
            sizes = [math.prod(x.shape[axis] for axis in axes) for axes in (batch, free, contracted)]
            return x.transpose([*batch, *free, *contracted]).reshape(sizes)

        (a_contracted, b_contracted), (a_batch, b_batch) = dimension_numbers
        pairs = zip(arrange(a, a_contracted, a_batch), arrange(b, b_contracted, b_batch), strict=True)
        multiply = functools.partial(self._apply, lax.mul_p)
        return [self._fold(lax.add_p, map(multiply, x, y)) for xs, ys in pairs for x in xs for y in ys]

    def _while(self, inputs: list[Any], params: dict[str, Any]) -> list[Any]:
        """Write a short counted loop out. Run any other until all nodes finish, each then keeping its values."""
        first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        condition, body, initial = params["cond_jaxpr"], params["body_jaxpr"], inputs[second:]
        for _ in range(_SHORT):
            (go,) = self.run(condition.jaxpr, condition.consts, [*inputs[:first], *initial])
            if not is_constant(go[()]):
                break
            if not go[()]:
                return initial
            initial = self.run(body.jaxpr, body.consts, [*inputs[first:second], *initial])
        self.fits_one_function &= math.prod(self.nodes) >= 64  # XLA marks a smaller loop itself, and marks cannot nest

        def flatten(values: Sequence[Any]) -> list[Array]:
            return [jnp.broadcast_to(entry, self.nodes) for value in values for entry in value.flat]

        def unflatten(rows: list[Array]) -> list[Value]:
            remaining = iter(rows)
            return [_entries([next(remaining) for _ in range(value.size)], value.shape) for value in initial]

        def call(trace: Any, constants: list[np.ndarray], rows: list[Array]) -> list[Array]:
            inner = Interpreter(self.nodes)  # what it remembers belongs to the loop's own trace
            results = inner.run(trace.jaxpr, trace.consts, [*constants, *unflatten(rows)])
            self.fits_one_function &= inner.fits_one_function
            return flatten(results)

        def going(rows: list[Array]) -> Array:
            return call(condition, inputs[:first], rows)[0]

        def step(rows: list[Array]) -> list[Array]:
            mask, stepped = going(rows), call(body, inputs[first:second], rows)
            return [jnp.where(mask, new, old) for new, old in zip(stepped, rows, strict=True)]

        return unflatten(lax.while_loop(lambda rows: going(rows).any(), step, flatten(initial)))

    def _by_vmap(self, equation: Any, inputs: list[Value]) -> list[Whole]:
        def bind(*arrays: Array) -> Sequence[Array]:
            params = equation.primitive.get_bind_params(equation.params)
            results = equation.primitive.bind(*arrays, **params)
            return results if equation.primitive.multiple_results else [results]

        wholes = [self._whole(value, atom.aval.dtype) for value, atom in zip(inputs, equation.invars, strict=True)]
        arrays, axes = [whole.array for whole in wholes], [whole.axis for whole in wholes]
        self.fits_one_function = False
        if all(axis is None for axis in axes):
            return [Whole(result) for result in bind(*arrays)]
        return [Whole(result, 0) for result in jax.vmap(bind, in_axes=axes)(*arrays)]

    def _whole(self, value: Value, dtype: Any) -> Whole:
        if isinstance(value, Whole):
            return value
        if all(map(is_constant, value.flat)):
            return Whole(value.astype(dtype))
        if any(jnp.ndim(entry) for entry in value.flat):
            return Whole(self.join(value, dtype, 0), 0)
        return Whole(jnp.stack(list(value.flat)).reshape(value.shape))


def _entries(items: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _entries_of(value: Value) -> np.ndarray:
    if not isinstance(value, Whole):
        return value
    array, axis = value
    if axis is None and not isinstance(array, jax.core.Tracer):
        return _entries(list(np.asarray(array).ravel()), np.shape(array))
    shape = {None: array.shape, 0: array.shape[1:], -1: array.shape[:-1]}[axis]
    if not shape:
        return _entries([array], ())
    return _entries([array[(..., *index) if axis == 0 else index] for index in np.ndindex(shape)], shape)


def is_small(aval: Any) -> bool:
    dtype = getattr(aval, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf" and aval.size <= _SMALL


def _needed(jaxpr: core.Jaxpr) -> list[core.JaxprEqn]:
    """The equations that the outputs depend on."""
    live = {atom for atom in jaxpr.outvars if isinstance(atom, core.Var)}
    needed = []
    for equation in reversed(jaxpr.eqns):
        if equation.effects or live.intersection(equation.outvars):
            needed.append(equation)
            live.update(atom for atom in equation.invars if isinstance(atom, core.Var))
    return needed[::-1]
