"""The steps from a system to the rates of Kepler's elements, and from those to expressions in the user's set."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from elements import ElementSet, Kepler
from gauges import Gauge

from .._dynamics.system import System
from ._algebra import NoFormula, Value
from ._averaging import Exact, NotExact
from ._graph import Graph
from ._legend import Entry, Legend
from ._orbit import Orbit, each
from ._parameters import Parameters, Vector
from ._scaling import part_names, scaled
from ._series import Series
from ._sets import Chart
from ._tracing import follow, values
from ._writing import Writer

_DIRECTIONS = {
    "l": "towards the ascending node",
    "m": "90 degrees ahead of the ascending node, in the orbit's plane",
    "h": "along the orbit's normal",
    "1": "along the first equinoctial axis, from which longitudes are counted",
    "2": "along the second equinoctial axis",
}


@contextlib.contextmanager
def explained(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except NotExact as cause:
        raise ValueError(
            f"{what} has no average that is exact in e, because of {cause}. For a smooth function of |r| or |v|, ask "
            f"for a series, as with e_order=4. Otherwise {remedy}"
        ) from None
    except NoFormula as cause:
        raise ValueError(f"{what} has no formula, because of {cause}. To go on, {remedy}") from None


def of_term(name: str) -> Any:
    return explained(
        f"the term {name!r}",
        "write it as a polynomial in the components of r and v times powers of |r|, as by a multipole expansion, or "
        "compute numbers with lagrange.rates and lagrange.secular_rates",
    )


def of_set(elements: type[ElementSet]) -> Any:
    return explained(
        f"the set {elements.__name__}",
        "write its conversions with arithmetic, square roots and trigonometric functions, or choose another set",
    )


class Derivation:
    """One system, gauge and set.

    Attributes:
        explicit: Whether the results hold the set's fields, μ and the parameters alone, with no abbreviation.
    """

    def __init__(self, system: System, gauge: Gauge, elements: type[ElementSet], explicit: bool = False) -> None:
        self.orbit, self.explicit = Orbit(float(system.mu)), explicit
        self.legend, self.algebra = Legend(self.orbit), self.orbit.algebra
        self.graph = Graph(self.algebra, self.legend.constant)
        with of_set(elements):
            self.chart = Chart(self.legend, self.graph, elements)
        self.parameters = Parameters(self.legend, self.graph, system, gauge)
        self.names = part_names(system, gauge)
        self.projected: list[Vector] = []

    def averaging(self, e_order: int | None, order: int = 1) -> Exact | Series:
        return Exact(self.legend) if e_order is None else Series(self.legend, int(e_order), int(order))

    def rates(self) -> dict[str, np.ndarray]:
        """δ₁ for each term."""
        drives = self.first_order(_drive, self._on_local_axes)
        return {name: self.orbit.gauss @ drive for name, drive in drives.items()}

    def second_order_rates(self) -> dict[tuple[str, str], np.ndarray]:
        """δ₂ for each pair of terms."""
        nodes, rates = self._traced(_drive, order=2)(self.projected), {}
        for (j, first), (k, second) in itertools.combinations_with_replacement(enumerate(self.names), 2):
            with of_term(f"{first} * {second}"):
                drive = self._on_local_axes(values(nodes[:, j, k]))
            rates[first, second] = self.orbit.gauss @ drive * self.algebra.number(1, 1 + (j == k))
        return rates

    def first_order(self, quantity: Callable[..., Any], finish: Callable[[Any], Any]) -> dict[str, np.ndarray]:
        """Each term's part of a quantity. A vector is projected on the orbit's axes, unless that is longer."""
        if not self.names:
            return {}
        traced = self._traced(quantity, order=1)

        def parts(projected: list[Vector]) -> dict[str, np.ndarray]:
            found = {}
            for name, nodes in zip(self.names, traced(projected).T, strict=True):
                with of_term(name):
                    found[name] = finish(values(nodes))
            return found

        def size(found: dict[str, np.ndarray]) -> int:
            return sum(len(x.top) for part in found.values() for x in part)

        self.projected = self.parameters.vectors
        best = parts(self.projected)
        for vector in self.parameters.vectors:
            mine = {x.generator for x in vector.projected}
            if any(x.symbols & mine and self.orbit.raan.generator in x.symbols for p in best.values() for x in p):
                fewer = [other for other in self.projected if other is not vector]
                if size(other := parts(fewer)) <= size(best):
                    best, self.projected = other, fewer
        return best

    def writer(self, in_fields: bool, series: bool = False) -> Callable[[Value], Any]:
        """Writes in Kepler's elements, or with `in_fields` in the set's own if its `to_state` can be followed."""
        orbit, elements = self.orbit, self.chart.elements
        translate: Callable[[Value], Value] = lambda x: x  # noqa: E731
        if elements is not Kepler and in_fields:
            with (
                self.algebra.at_sample(),
                contextlib.nullcontext() if self.explicit else contextlib.suppress(NoFormula),
            ):
                translate = self.chart.translation(self.projected, self.explicit, late=True)
        write = Writer(orbit, (orbit.eta.generator,) if series else (), tuple(self.chart.constraints))

        def written(x: Value) -> Any:
            with self.algebra.at_sample():
                return write(translate(orbit.with_mu(x)))

        for vector in self.projected:
            on_node = dict(zip(vector.projected, orbit.node_axes @ vector.inertial, strict=True))
            for component, definition in (vector.definitions or on_node).items():
                symbol = component.generator.shown
                meaning = f"the component of {vector.address} {_DIRECTIONS[symbol.name[-1]]}"
                self.legend.entries[symbol] = Entry(meaning, definition=written(definition))
        return (lambda x: self._written_out(written(x))) if self.explicit else written

    def _written_out(self, expression: Any) -> Any:
        entries = self.legend.entries.items()
        definitions = {symbol: entry.definition for symbol, entry in entries if entry.definition is not None}
        while expression.free_symbols & definitions.keys():
            expression = expression.xreplace(definitions)
        return expression

    def _on_local_axes(self, drive: np.ndarray) -> np.ndarray:
        return (drive.reshape(2, 3) @ self.orbit.local_axes.T).ravel()

    def _traced(self, quantity: Callable[..., Any], order: int) -> Callable[[list[Vector]], np.ndarray]:
        """The derivatives of `quantity(system, gauge, r, g, t)` with respect to the terms' small parameters."""

        def derivatives(r: Any, g: Any, t: Any, *leaves: Any) -> Any:
            slope = jax.jacfwd(lambda smalls: quantity(*scaled(*self.parameters.rebuilt(leaves), smalls), r, g, t))
            return (slope if order == 1 else jax.jacfwd(slope))(np.zeros(len(self.names)))

        run = follow(self.graph, derivatives, (3,), (3,), (), *self.parameters.shapes)
        varying = functools.partial(self.graph.given, varies=True)
        point = [each(varying, x) for x in (self.orbit.position, self.orbit.velocity, self.orbit.t)]
        return lambda projected: run(*point, *self.parameters.nodes(projected))[0]


def _drive(system: System, gauge: Gauge, r: Any, g: Any, t: Any) -> Any:
    return jnp.concatenate(system._adapted(gauge).drive(system, r, g, t))
