"""Follows the operations that JAX records for a function, with nodes in place of floating-point numbers."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
import sympy
from jax.extend.core import Literal
from scipy.sparse.csgraph import connected_components

from ._graph import Graph, Node
from ._orbit import each, inverse
from ._primitives import ARRANGEMENTS, arithmetic
from ._special import EccentricLongitude
from ._values import NoFormula

_MOST_STEPS = 3_000_000
"""A function that computes more numbers than this is refused, since following them would take about a minute.

J2 computes about 300 numbers, and a second-order theory about 50,000.
"""

CONVERSION = "conversion to elements"
"""The name of the JAX scope around a conversion to elements.

The branches of a conversion serve only special orbits, so within this scope the sample orbit decides them.
"""

_SCATTERS = {"scatter-add": "add", "scatter-sub": "sub", "scatter-mul": "mul"}
_LOOKUPS = {"gather": 1, "dynamic_slice": 1, "dynamic_update_slice": 2} | dict.fromkeys(["scatter", *_SCATTERS])
"""Operations that only move numbers, and how many of their first operands are numbers rather than indices."""


def follow(graph: Graph, function: Callable[..., Any], *shapes: Any) -> Callable[..., list[np.ndarray]]:
    """Trace a function of arrays of these shapes. The result takes and gives arrays of nodes."""
    traced = jax.make_jaxpr(function)(*(jax.ShapeDtypeStruct(shape, float) for shape in shapes))

    def run(*arrays: Any) -> list[np.ndarray]:
        with np.errstate(all="ignore"):
            interpreter = _Interpreter(graph)
            return [interpreter.nodes(result) for result in interpreter.call(traced, arrays)]

    return run


def values(nodes: Any) -> Any:
    return each(lambda node: node.value, nodes)


class _Interpreter:
    """Evaluates JAX's record of a function.

    Floating-point arrays hold nodes. Integers and truth values stay plain NumPy arrays, unless they depend on the orbit
    or the time.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.arithmetic, self.steps = graph, arithmetic(graph), 0

    def nodes(self, array: Any) -> np.ndarray:
        array = np.asarray(array)
        return array if array.dtype == object else np.asarray(np.frompyfunc(self.graph.constant, 1, 1)(array))

    def call(self, closed: Any, arguments: Sequence[Any]) -> list[Any]:
        jaxpr, constants = (closed.jaxpr, closed.consts) if hasattr(closed, "consts") else (closed, ())
        known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *arguments], strict=True))

        def read(variable: Any) -> np.ndarray:
            return np.asarray(variable.val if isinstance(variable, Literal) else known[variable])

        for equation in jaxpr.eqns:
            self.steps += sum(math.prod(variable.aval.shape) for variable in equation.outvars)
            if self.steps > _MOST_STEPS:
                raise NoFormula("more operations than a formula can hold")
            try:
                with self.graph.converting(CONVERSION in str(equation.source_info.name_stack)):
                    results = self._step(equation, [read(variable) for variable in equation.invars])
            except NoFormula as error:
                results = [np.full(v.aval.shape, self.graph.failure(str(error))) for v in equation.outvars]
            known.update(zip(equation.outvars, map(_settled, results, equation.outvars), strict=True))
        return [read(variable) for variable in jaxpr.outvars]

    def _step(self, equation: Any, operands: list[np.ndarray]) -> Sequence[Any]:
        name, parameters = equation.primitive.name, equation.params
        if name in ARRANGEMENTS:
            mixed = any(operand.dtype == object for operand in operands)
            result = ARRANGEMENTS[name](*(map(self.nodes, operands) if mixed else operands), **parameters)
            return result if equation.primitive.multiple_results else [result]
        if name in ("scan", "while", "cond", "custom_linear_solve"):
            return getattr(self, f"_{name}")(operands, **parameters)
        if inner := parameters.get("call_jaxpr") or parameters.get("jaxpr"):
            return self._kepler(inner, operands) if name == "custom_jvp_call" else self.call(inner, operands)
        kinds = [variable.aval.dtype.kind for variable in (*equation.invars, *equation.outvars)]
        if kinds[0] == "c" and kinds[-1] != "c" and name in ("abs", "convert_element_type"):
            real, imaginary = (self.arithmetic[part](self.nodes(operands[0])) for part in ("real", "imag"))
            squares = self.arithmetic["add"](*map(self.arithmetic["square"], (real, imaginary)))
            return [self.arithmetic["sqrt"](squares) if name == "abs" else real]
        whole = name in ("div", "rem", "convert_element_type") and kinds[-1] in "iu"
        if name in self.arithmetic and not (whole and kinds[0] != "b"):
            return [self.arithmetic[name](*map(self.nodes, operands), **parameters)]
        if name in _LOOKUPS:
            return [self._lookup(equation, operands)]
        if "f" in kinds[len(operands) :] and any(operand.dtype == object for operand in operands):
            raise NoFormula(f"the operation {name!r}")
        numbers = [_numbers(x, f"the operation {name!r}", v) for x, v in zip(operands, equation.invars, strict=True)]
        result = equation.primitive.bind(*numbers, **parameters)
        return result if equation.primitive.multiple_results else [result]

    def _lookup(self, equation: Any, operands: list[np.ndarray]) -> np.ndarray:
        """Apply an indexing operation to nodes, by letting JAX apply it to their serial numbers."""
        name, count = equation.primitive.name, _LOOKUPS[equation.primitive.name]
        moved = (0, 2) if count is None else range(count)
        pool, serial = [self.graph.failure("an index out of range")], []
        for k, (operand, variable) in enumerate(zip(operands, equation.invars, strict=True)):
            if k in moved:
                serial.append((len(pool) + np.arange(operand.size)).reshape(operand.shape).astype(variable.aval.dtype))
                pool += self.nodes(operand).ravel().tolist()
            else:
                serial.append(_numbers(operand, "a look-up in a table", variable))

        def places(*arrays: np.ndarray) -> np.ndarray:
            return np.nan_to_num(np.asarray(equation.primitive.bind(*arrays, **equation.params))).astype(int).clip(0)

        if name not in _SCATTERS:
            return np.array(pool)[places(*serial)]
        total, neutral = self.nodes(operands[0]), int(name == "scatter-mul")
        for number in serial[2].ravel():
            marked = np.where(serial[2] == number, 2, neutral).astype(serial[2].dtype)
            reached = places(np.ones_like(serial[0]), serial[1], marked) != 1
            total = np.where(reached, self.arithmetic[_SCATTERS[name]](total, np.array(pool[int(number)])), total)
        return total

    def _kepler(self, inner: Any, operands: list[np.ndarray]) -> Sequence[Any]:
        """Replace a solver of Kepler's equation, which iterates and sums series, by the function that it computes."""
        graph, source = self.graph, inner.jaxpr.debug_info
        if "_kepler_equation" not in str(source.func_filename):
            return self.call(inner, operands)

        def root(mean: Node, f: Node, g: Node) -> Node:
            return graph.apply(EccentricLongitude, lambda *x: float(EccentricLongitude(*x).evalf()), mean, f, g)

        def sines(x: Node, hyperbolic: Node) -> tuple[Node, ...]:
            sin, cos = graph.apply(sympy.sin, np.sin, x), graph.apply(sympy.cos, np.cos, x)
            elliptic = sin, graph.subtract(graph.one, cos), graph.subtract(x, sin)
            return tuple(graph.select(hyperbolic, y, graph.failure("a hyperbola")) for y in elliptic)

        arrays = [self.nodes(operand) for operand in operands]
        if source.func_name == "sines":
            return np.frompyfunc(sines, 2, 3)(*arrays)
        if source.func_name == "eccentric_anomaly":
            arrays[2] = np.array(graph.zero)
        return [np.frompyfunc(root, 3, 1)(*arrays)]

    def _cond(self, operands: list[np.ndarray], *, branches: Any, **_: Any) -> Sequence[Any]:
        which, *rest = operands
        if which.dtype != object:
            return self.call(branches[int(which)], rest)
        cases = zip(*(self.call(branch, rest) for branch in branches), strict=True)
        return [self.arithmetic["select_n"](which, *map(self.nodes, case)) for case in cases]

    def _while(
        self, operands: list[Any], *, cond_jaxpr: Any, body_jaxpr: Any, cond_nconsts: int, body_nconsts: int
    ) -> Sequence[Any]:
        fixed = cond_nconsts + body_nconsts
        carry = operands[fixed:]
        while True:
            going = values(self.nodes(self.call(cond_jaxpr, [*operands[:cond_nconsts], *carry])[0]).ravel())
            if not going.any():
                return carry
            if any(truth != 1 for truth in going):
                raise NoFormula("a while loop whose length depends on the orbit")
            carry = self.call(body_jaxpr, [*operands[cond_nconsts:fixed], *carry])

    def _scan(
        self, operands: list[Any], *, jaxpr: Any, length: int, reverse: bool, num_consts: int, num_carry: int, **_: Any
    ) -> Sequence[Any]:
        carry, rows, outputs = operands[num_consts : num_consts + num_carry], operands[num_consts + num_carry :], []
        for k in range(length)[:: -1 if reverse else 1]:
            results = self.call(jaxpr, [*operands[:num_consts], *carry, *(row[k] for row in rows)])
            carry = results[:num_carry]
            outputs.append([self.nodes(result) for result in results[num_carry:]])
        return [*carry, *map(np.stack, zip(*outputs[:: -1 if reverse else 1], strict=True))]

    def _custom_linear_solve(self, operands: list[Any], *, const_lengths: Any, jaxprs: Any) -> Sequence[Any]:
        """Solve a linear system exactly, with the matrix read from its products with unit vectors.

        JAX's own solver cannot be followed, because it pivots or iterates.
        """
        right, *others = map(self.nodes, operands[sum(const_lengths) :])
        if others:
            raise NoFormula("a linear solve for several arrays at once")
        units = np.eye(right.size).reshape(-1, *right.shape)
        columns = [self.nodes(self.call(jaxprs.matvec, [*operands[: const_lengths.matvec], x])[0]) for x in units]
        matrix, solution = np.reshape(columns, (right.size, -1)).T, right.flatten()
        count, labels = connected_components(matrix != np.array(self.graph.zero), directed=False)
        for block in (np.flatnonzero(labels == label) for label in range(count)):  # one for each member of a batch
            solution[block] = _solved(matrix[np.ix_(block, block)], solution[block])
        return [solution.reshape(right.shape)]


def _solved(matrix: np.ndarray, right: np.ndarray) -> list[Node]:
    exact = functools.cache(lambda: inverse(values(matrix)) @ values(right))
    samples = np.linalg.lstsq(*(np.nan_to_num(each(lambda x: x.sample, y).astype(float)) for y in (matrix, right)))[0]
    return [Node(x, lambda *_, k=k: exact()[k], *matrix.flat, *right) for k, x in enumerate(samples)]


def _settled(result: Any, variable: Any) -> np.ndarray:
    array = np.asarray(result)
    if array.dtype == object and variable.aval.dtype.kind not in "fc" and not any(node.varies for node in array.flat):
        return _numbers(array, "", variable)
    return array


def _numbers(array: np.ndarray, what: str, variable: Any) -> np.ndarray:
    if array.dtype != object:
        return array.astype(variable.aval.dtype)
    if any(node.varies for node in array.flat):
        raise NoFormula(what)
    return np.reshape([node.sample for node in array.flat], array.shape).astype(variable.aval.dtype)
