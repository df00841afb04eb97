"""A symbol for each parameter of a system and of a gauge."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import sympy

from gauges import Gauge

from .._dynamics.parameters import with_factors
from .._dynamics.system import System
from .._perturbations.base import unique_names
from .._perturbations.gravity_field import GravityField
from .._perturbations.oblateness import J2, Zonal
from ._functions import FUNCTION_RANK, PARAMETER_RANK
from ._graph import Graph, Node
from ._legend import Entry, Legend
from ._orbit import each, turned
from ._tensors import Tensor, suffixes
from ._tracks import NAMES, address_of, with_held_tracks

_LARGEST = 200
"""The most numbers in a parameter. A larger array counts as a table, and is refused. Gravity to degree 9 fits."""

_UNBOUNDED = 1e300
"""A parameter this large stands for infinity, such as the start time of an engine that has always been on."""

_SHARED = {"c", "G", "gamma", "radius", "pole", *NAMES}
"""Built-in terms use one symbol for a parameter of such a name, where its values agree."""

_CUSTOMARY = {"j2": "J_2", "radius": "R", "angular_velocity": "w"}
"""The customary symbols for the parameters of the built-in gravity fields."""

_COEFFICIENTS: dict[str, Callable[..., str]] = {
    "j": lambda k: f"J_{k + 2}",
    "coefficients": lambda kind, degree, order: f"{'CS'[kind]}_{degree}{order}",
}
"""The symbols of gravity coefficients, from their indices in an array. Formulas are grouped by these symbols."""


class Parameters:
    """The floating-point parameters of a system and a gauge (the leaves of their pytrees), as arrays of nodes."""

    def __init__(self, legend: Legend, graph: Graph, system: System, gauge: Gauge) -> None:
        self.legend, self.graph, self.system = legend, graph, system
        self._owners = unique_names([term.perturbation.name for term in system.terms])
        self._known: dict[Any, Any] = {}
        tree, self._of_time = with_held_tracks((with_factors(system), gauge))
        found, self._structure = jax.tree.flatten_with_path(tree)
        self._leaves = [leaf for _, leaf in found]
        self._traced = [k for k, leaf in enumerate(self._leaves) if np.asarray(leaf).dtype.kind == "f"]
        self.shapes = [np.shape(self._leaves[k]) for k in self._traced]
        self._arrays = [self._array(address_of(found[k][0]), np.asarray(self._leaves[k])) for k in self._traced]
        self.tensors = list(dict.fromkeys(array for array in self._arrays if isinstance(array, Tensor)))

    def rebuilt(self, traced: Any) -> tuple[System, Gauge]:
        """Return the system and the gauge with the arrays `traced` in place of their floating-point parameters."""
        new = dict(zip(self._traced, traced, strict=True))
        return jax.tree.unflatten(self._structure, [new.get(k, leaf) for k, leaf in enumerate(self._leaves)])

    def nodes(self, projected: tuple[Tensor, ...]) -> list[np.ndarray]:
        """Return the nodes of each parameter. The `projected` tensors use components on `Orbit.node_axes`."""

        def components(tensor: Tensor) -> np.ndarray:
            axes, turn = self.legend.orbit.node_axes, tensor in projected
            parts = functools.cache(lambda: turned(axes.T, tensor.projected) if turn else tensor.inertial)
            nodes = [
                Node(x, lambda index=index: parts()[index]) if x or turn else self.graph.zero
                for index, x in np.ndenumerate(tensor.numbers)
            ]
            return np.reshape(np.array(nodes), tensor.numbers.shape)

        return [components(array) if isinstance(array, Tensor) else array for array in self._arrays]

    def _array(self, path: str, numbers: np.ndarray) -> np.ndarray | Tensor:
        keys, orbit = path.split("/"), self.legend.orbit
        if keys == ["0", "mu"]:
            return np.array(self.graph.given(orbit.mu))
        term = self.system.terms[int(keys[3])].perturbation if keys[:2] == ["0", "perturbation"] else None
        owner = "gauge" if term is None else self._owners[int(keys[3])]
        name = "scale" if keys[4:] == ["factor"] else next(key for key in reversed(keys) if not key.isdigit())
        address = f"{owner}.{name}"
        built_in = type(term).__module__.startswith("lagrange.") and "parameters" not in keys
        if numbers.size > _LARGEST or (built_in and name == "julian_date"):
            raise ValueError(
                f"the term {owner!r} has no formula, because it reads a table of numbers. To go on, give the harmonics "
                "that you need to Zonal or GravityField, or compute numbers with lagrange.secular_rates"
            )
        unit_factor = keys[4:] == ["factor"] and abs(numbers) == 1
        if unit_factor or name.startswith("_") or keys[-2:] == ["rotation", "axes"] or "breakpoints" in keys:
            return np.asarray(each(self.graph.constant, numbers))

        # A user's function can get μ only as a parameter.
        if not built_in and name == "mu" and np.array_equal(numbers, self.system.mu):
            self.legend.symbols[address] = orbit.mu_symbol.generator.shown
            return np.array(self.graph.given(orbit.mu))
        key = (name if built_in and name in _SHARED else address, numbers.shape, numbers.tobytes())
        if key not in self._known:
            gravity = isinstance(term, J2 | Zonal | GravityField)
            self._known[key] = self._symbols(name, owner, numbers, gravity, self._of_time.get(path))
        self.legend.symbols.setdefault(address, self._known[key][0])
        return self._known[key][1]

    def _symbols(self, name: str, owner: str, numbers: np.ndarray, gravity: bool, of_time: Any) -> tuple[Any, Any]:
        """Return a parameter's symbols, as the legend lists them, and its nodes or its `Tensor`."""
        address, indices, coefficients = (
            f"{owner}.{name}",
            list(np.ndindex(numbers.shape)),
            gravity and name in _COEFFICIENTS,
        )
        letters = None if coefficients else suffixes(numbers, "xyz")
        if coefficients:  # one at a time, since another term may have taken the name J₂ but not J₄
            names = [self.legend.name(_COEFFICIENTS[name](*k), owner) if numbers[k] else "" for k in indices]
        else:
            own: list[Any] = ["_".join(map(str, k)) if letters is None else letters[k] for k in indices]
            others: Any = [] if letters is None else np.ravel([suffixes(numbers, axes) for axes in ("lmh", "12h")])
            stem = self.legend.name(
                _CUSTOMARY.get(name, name) if gravity else name, owner, (*filter(None, own), *others)
            )
            names = [f"{stem}_{suffix}" if suffix else stem for suffix in own]
        symbols, nodes = np.zeros(numbers.shape, object), np.full(numbers.shape, self.graph.zero)
        made: dict[str, Node] = {}
        for k, shown in zip(indices, names, strict=True):
            if numbers[k] or not numbers.ndim:
                symbols[k] = symbol = sympy.Symbol(shown)
                number = (lambda e, M, t, k=k: float(of_time(t)[k])) if of_time else float(numbers[k])
                self.legend.entries[symbol] = Entry(f"{address}, from the ephemeris" if of_time else address, number)
                node = self._node(symbol, float(numbers[k]), FUNCTION_RANK if coefficients else PARAMETER_RANK)
                if name == "exponent" and not numbers[k] % 1:  # `PowerLaw` takes its power through a logarithm
                    self.graph.exponents.add(node)
                nodes[k] = made.setdefault(shown, node)
        listed = symbols.tolist()
        listed = listed if not numbers.ndim else (sympy.ImmutableMatrix if numbers.ndim < 3 else sympy.Array)(listed)
        if letters is not None and np.count_nonzero(numbers) > (1 if numbers.ndim == 1 else 3):
            return listed, Tensor(self.legend, stem, address, numbers, symbols)
        return listed, nodes

    def _node(self, symbol: Any, number: float, rank: int) -> Node:
        if abs(number) >= _UNBOUNDED:
            return self.graph.constant(number * np.inf)

        def value() -> Any:
            if self.graph.holds_exponents and node in self.graph.exponents:
                self.legend.held[symbol] = exact = self.legend.constant(float(number))
                return exact
            return self.legend.algebra.new(float(number), symbol, rank=rank)

        node = Node(number, value)
        return node
