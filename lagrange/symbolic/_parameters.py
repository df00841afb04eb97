"""A symbol for each parameter of a system and of a gauge."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np
import sympy

from gauges import Gauge

from .._dynamics.parameters import with_factors
from .._dynamics.system import System
from .._perturbations.base import unique_names
from .._perturbations.functions import FunctionWrapper
from .._perturbations.oblateness import J2, Zonal
from ._algebra import Value
from ._functions import FUNCTION_RANK, PARAMETER_RANK
from ._graph import Graph, Node
from ._legend import Entry, Legend

_LARGEST = 200
"""An array with more numbers is a table. A gravity field to degree 9 is none."""

_UNBOUNDED = 1e300
"""A parameter this large stands for infinity, as the start of an engine that has always burnt."""

_CUSTOMARY = {"j2": "J_2", "radius": "R"}
"""For the built-in perturbations."""


@dataclasses.dataclass(eq=False)
class Vector:
    """A parameter with three components, two or more of them not zero. It may be projected on the orbit's axes."""

    legend: Legend
    name: str
    address: str
    numbers: np.ndarray
    definitions: dict[Value, Value] | None = None
    """Of its components, where a set takes them on other axes than the node's."""

    @functools.cached_property
    def length(self) -> Any:
        symbol, square = sympy.Symbol(self.name), sum(x**2 for x in self.symbols)
        self.legend.entries[symbol] = Entry(f"the length of {self.address}", definition=sympy.sqrt(square))
        return symbol

    @property
    def symbols(self) -> list[Any]:
        return [sympy.Symbol(f"{self.name}_{k}") if x else 0 for k, x in zip("xyz", self.numbers, strict=True)]

    @functools.cached_property
    def inertial(self) -> list[Value]:
        return self.legend.vector(self.symbols, list(self.numbers), self.length)

    @functools.cached_property
    def projected(self) -> list[Value]:
        components = self.on_axes(self.legend.orbit.node_axes, "lmh")
        self.legend.orbit.carry(components)
        return components

    def on_axes(self, axes: np.ndarray, suffixes: str) -> list[Value]:
        samples = [x.sample for x in axes @ self.inertial]
        return self.legend.vector([sympy.Symbol(f"{self.name}_{k}") for k in suffixes], samples, self.length)


class Parameters:
    """The floating-point leaves of a system and a gauge, as arrays of nodes."""

    def __init__(self, legend: Legend, graph: Graph, system: System, gauge: Gauge) -> None:
        self.legend, self.graph, self.system = legend, graph, system
        self._owners = unique_names([term.perturbation.name for term in system.terms])
        self._known: dict[Any, Any] = {}
        found, self._structure = jax.tree.flatten_with_path((with_factors(system), gauge))
        self._leaves = [leaf for _, leaf in found]
        paths = [jax.tree_util.keystr(path, simple=True, separator="/").split("/") for path, _ in found]
        self._traced = [k for k, leaf in enumerate(self._leaves) if np.asarray(leaf).dtype.kind == "f"]
        self.shapes = [np.shape(self._leaves[k]) for k in self._traced]
        self._arrays = [self._array(paths[k], np.asarray(self._leaves[k])) for k in self._traced]
        self.vectors = list(dict.fromkeys(array for array in self._arrays if isinstance(array, Vector)))

    def rebuilt(self, traced: Any) -> tuple[System, Gauge]:
        """The system and the gauge with these in place of their floating-point leaves."""
        new = dict(zip(self._traced, traced, strict=True))
        return jax.tree.unflatten(self._structure, [new.get(k, leaf) for k, leaf in enumerate(self._leaves)])

    def nodes(self, projected: list[Vector]) -> list[np.ndarray]:
        def components(vector: Vector) -> np.ndarray:
            axes = self.legend.orbit.node_axes
            parts = vector.projected @ axes if vector in projected else vector.inertial
            nodes = [Node(x, lambda part=part: part) for x, part in zip(vector.numbers, parts, strict=True)]
            return np.where(
                vector.numbers != 0 if vector not in projected else True, np.array(nodes), np.array(self.graph.zero)
            )

        return [components(array) if isinstance(array, Vector) else array for array in self._arrays]

    def _array(self, keys: list[str], numbers: np.ndarray) -> np.ndarray | Vector:
        if keys == ["0", "mu"]:
            return np.array(self.graph.given(self.legend.orbit.mu))
        term = self.system.terms[int(keys[3])].perturbation if keys[:2] == ["0", "perturbation"] else None
        owner = "gauge" if term is None else self._owners[int(keys[3])]
        name = "scale" if keys[4:] == ["factor"] else next(key for key in reversed(keys) if not key.isdigit())
        address = f"{owner}.{name}"
        if numbers.size > _LARGEST:
            return np.full(numbers.shape, self.graph.failure(f"the table {address}, of {numbers.size:,} numbers"))
        unit_factor = keys[4:] == ["factor"] and abs(numbers) == 1
        if unit_factor or name.startswith("_") or keys[-2:] == ["rotation", "axes"] or "breakpoints" in keys:
            return np.asarray(np.frompyfunc(self.graph.constant, 1, 1)(numbers))

        # Built-in terms share a symbol where both its name and its value agree, as for the speed of light.
        built_in = type(term).__module__.startswith("lagrange.") and not isinstance(term, FunctionWrapper)
        key = (name if built_in and "function" not in keys else address, numbers.shape, numbers.tobytes())
        if key not in self._known:
            wanted = _CUSTOMARY.get(name, name) if isinstance(term, J2 | Zonal) else name
            degrees = isinstance(term, Zonal) and name == "j"
            self._known[key] = self._symbols("J" if degrees else wanted, owner, address, numbers, degrees)
        self.legend.symbols.setdefault(address, self._known[key][0])
        return self._known[key][1]

    def _symbols(self, wanted: str, owner: str, address: str, numbers: np.ndarray, degrees: bool) -> tuple[Any, Any]:
        """What the legend lists, and the nodes."""
        is_vector = numbers.shape == (3,) and not degrees
        indices = ["_".join(str(k + 2 * degrees) for k in index) for index in np.ndindex(numbers.shape)]
        suffixes = tuple("xyzlmh12" if is_vector else indices if numbers.ndim else ())
        if degrees:  # J₂ may be another term's, while J₄ is free
            names = [self.legend.name(f"J_{k}", owner) if x else "" for k, x in zip(indices, numbers, strict=True)]
        else:
            name = self.legend.name(wanted, owner, suffixes)
            names = [f"{name}_{suffix}" for suffix in suffixes[: numbers.size]] or [name] * numbers.size
        symbols = [sympy.Symbol(s) if x or not numbers.ndim else 0 for s, x in zip(names, numbers.flat, strict=True)]
        for symbol, number in zip(symbols, numbers.flat, strict=True):
            if symbol != 0:
                self.legend.entries[symbol] = Entry(address, float(number))
        listed = np.reshape(np.array(symbols, object), numbers.shape).tolist()
        listed = listed if not numbers.ndim else (sympy.ImmutableMatrix if numbers.ndim < 3 else sympy.Array)(listed)
        if is_vector and np.count_nonzero(numbers) > 1:
            return listed, Vector(self.legend, name, address, numbers)
        rank = FUNCTION_RANK if degrees else PARAMETER_RANK  # each degree has a part of a formula to itself
        return listed, np.reshape(
            [self._node(*pair, rank) for pair in zip(symbols, numbers.flat, strict=True)], numbers.shape
        )

    def _node(self, symbol: Any, number: float, rank: int) -> Node:
        if symbol == 0 or abs(number) >= _UNBOUNDED:
            return self.graph.constant(number and number * np.inf)
        return Node(number, lambda: self.legend.algebra.new(float(number), symbol, rank=rank))
