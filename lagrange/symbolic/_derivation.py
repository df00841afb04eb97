"""The steps from a system to the rates of Kepler's elements, and from those to expressions in the user's set."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import sympy

from elements import ElementSet, Kepler
from gauges import Gauge

from .._dynamics.system import System
from ._averaging import Exact, NotExact
from ._calculus import Substitution
from ._functions import Directional
from ._graph import Graph
from ._legend import Entry, Legend, written_out
from ._orbit import Orbit, each, turned
from ._parameters import Parameters
from ._scaling import part_names, scaled
from ._series import Series
from ._sets import Chart
from ._tensors import Tensor
from ._tracing import follow, values
from ._values import NoFormula, Value
from ._writing import Writer

_LONGEST_CARTESIAN = 1500
"""The most terms that a force may have in Cartesian components.

Where nothing cancels, as in a third body's pull, this many are reached in a second.
"""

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
    """The derivation of formulas for one system, one gauge and one element set.

    Attributes:
        e_order: The highest power of the eccentricity e in a series, or None for formulas that are exact in e.
        averaged: Whether means over the orbit are to be taken.
        explicit: Whether the results hold the set's fields, μ and the parameters alone, with no abbreviation.
    """

    def __init__(
        self,
        system: System,
        gauge: Gauge,
        elements: type[ElementSet],
        e_order: int | None,
        averaged: bool,
        explicit: bool,
    ) -> None:
        self.orbit, self.e_order, self.averaged, self.explicit = Orbit(float(system.mu)), e_order, averaged, explicit
        self.legend, self.algebra = Legend(self.orbit), self.orbit.algebra
        self.graph = Graph(self.algebra, self.legend.constant, holds_exponents=averaged and e_order is None)
        with of_set(elements):
            self.chart = Chart(self.legend, self.graph, elements)
        self.parameters = Parameters(self.legend, self.graph, system, gauge)
        self.names = part_names(system, gauge)
        self.projected: list[Tensor] = []

    def averaging(self, order: int = 1) -> Exact | Series:
        return Exact(self.legend) if self.e_order is None else Series(self.legend, int(self.e_order), int(order))

    def rates(self) -> dict[str, np.ndarray]:
        """Return, for each term of the perturbation, the first-order rates δ₁ of Kepler's six elements."""
        drives = self.first_order(_drive, self._on_local_axes)
        return {name: self.orbit.gauss @ drive for name, drive in drives.items()}

    def second_order_rates(self) -> dict[tuple[str, str], np.ndarray]:
        """Return, for each pair of terms, the second-order rates δ₂ of Kepler's six elements."""
        part, rates = self._traced(_drive, order=2), {}
        for (j, first), (k, second) in itertools.combinations_with_replacement(enumerate(self.names), 2):
            with of_term(f"{first} * {second}"):
                drive = self._on_local_axes(part(self.projected, j, k))
            rates[first, second] = self.orbit.gauss @ drive * self.algebra.number(1, 1 + (j == k))
        return rates

    def first_order(self, quantity: Callable[..., Any], finish: Callable[[Any], Any]) -> dict[str, np.ndarray]:
        """Return each term's first-order part of a quantity.

        A vector or tensor parameter is written in components on the orbit's axes, unless that makes the result longer.
        """
        if not self.names:
            return {}
        part = self._traced(quantity, order=1)

        def parts(projected: list[Tensor]) -> dict[str, np.ndarray]:
            found = {}
            for k, name in enumerate(self.names):
                with of_term(name):
                    found[name] = finish(part(projected, k))
            return found

        def size(found: dict[str, np.ndarray]) -> int:
            return sum(len(x.top) for own in found.values() for x in own)

        best = parts(self.parameters.tensors)
        self.projected = [tensor for tensor in self.parameters.tensors if tensor.in_use]
        for tensor in self.projected:
            mine = {x.generator for x in tensor.projected.flat}
            if any(x.symbols & mine and self.orbit.raan.generator in x.symbols for p in best.values() for x in p):
                fewer = [other for other in self.projected if other is not tensor]
                if size(other := parts(fewer)) <= size(best):
                    best, self.projected = other, fewer
        return best

    def writer(self, in_fields: bool) -> Callable[[Value], Any]:
        """Return a function that writes a value for SymPy, in Kepler's elements or, with `in_fields`, in the set's."""
        orbit, translate, others = self.orbit, Substitution(self.algebra, {}), dict[Tensor, Any]()
        if in_fields := in_fields and self.chart.elements is not Kepler:
            with self.algebra.at_sample():
                translate, others = self.chart.translation(self.projected, self.explicit)
                if self.chart.constraints:
                    self.chart.define_shape(translate)
        write = Writer(orbit, tuple(self.chart.constraints), series=self.e_order is not None)

        def written(x: Value) -> Any:
            with self.algebra.at_sample():
                return write(translate(orbit.with_mu(x)) if in_fields else x)

        for tensor in () if self.explicit and in_fields else self.projected:
            components, definitions = others.get(tensor) or (tensor.projected, turned(orbit.node_axes, tensor.inertial))
            for component, definition in dict(zip(components.flat, definitions.flat, strict=True)).items():
                symbol = component.generator.shown
                axes = ", and ".join(_DIRECTIONS[axis] for axis in symbol.name[-components.ndim :])
                meaning = f"the component of {tensor.address} {axes}"
                self.legend.entries[symbol] = Entry(meaning, definition=written(definition))
        definitions = written_out(self.legend.entries) if self.explicit else {}
        return lambda x: written(x).xreplace(definitions)

    def _on_local_axes(self, drive: np.ndarray) -> np.ndarray:
        return (drive.reshape(2, 3) @ self.orbit.local_axes.T).ravel()

    def _traced(self, quantity: Callable[..., Any], order: int) -> Callable[..., np.ndarray]:
        """Trace the derivatives of `quantity(system, gauge, r, g, t)` with respect to the terms' small parameters.

        The result is a function that evaluates one such derivative on the general ellipse. Its arguments are the
        tensors to project on the orbit's axes, and then the indices of the terms.
        """

        def derivatives(r: Any, g: Any, t: Any, *leaves: Any) -> Any:
            slope = jax.jacfwd(lambda smalls: quantity(*scaled(*self.parameters.rebuilt(leaves), smalls), r, g, t))
            return (slope if order == 1 else jax.jacfwd(slope))(np.zeros(len(self.names)))

        run = follow(self.graph, derivatives, (3,), (3,), (), *self.parameters.shapes)
        varying = functools.partial(self.graph.given, varies=True)

        @functools.cache
        def nodes(projected: tuple[Tensor, ...], state: tuple[Value, ...]) -> np.ndarray:
            point = (each(varying, x) for x in (state[:3], state[3:], self.orbit.t))
            return run(*point, *self.parameters.nodes(projected))[0]

        def part(projected: list[Tensor], *terms: int) -> np.ndarray:
            return self._on_orbit(lambda *given: values(np.moveaxis(nodes(*given), 0, -1)[terms]), tuple(projected))

        return part

    def _on_orbit(self, function: Callable[..., np.ndarray], projected: tuple[Tensor, ...]) -> np.ndarray:
        """Evaluate `function` on the general ellipse, by way of Cartesian components if the direct way fails.

        A latitude, a longitude or a square root may cancel in the end, and Cartesian components reveal that.
        """
        orbit, algebra = self.orbit, self.algebra
        state = (*orbit.position, *orbit.velocity)
        try:
            algebra.direction = {orbit.f.generator, orbit.argp.generator}
            return function(projected, state)
        except Directional as cause:
            algebra.direction = algebra.direction if self.averaged else set()
            images = dict(zip(self._cartesian, state, strict=True))
            try:
                algebra.longest = _LONGEST_CARTESIAN
                found = function((), self._cartesian)
                algebra.longest = math.inf
                for tensor in (tensor for tensor in projected if "inertial" in vars(tensor)):
                    pairs = zip(tensor.inertial.flat, turned(orbit.node_axes.T, tensor.projected).flat, strict=True)
                    images |= {component: image for component, image in pairs if component}
                return each(Substitution(algebra, images), found)
            except NoFormula:
                raise NoFormula(f"{cause} on something that varies even along a circular orbit") from None
        finally:
            algebra.direction, algebra.longest = set(), math.inf

    @functools.cached_property
    def _cartesian(self) -> tuple[Value, ...]:
        state = tuple(self.algebra.new(x.sample, sympy.Dummy()) for x in (*self.orbit.position, *self.orbit.velocity))
        self.algebra.orbital |= {x.generator for x in state}
        return state


def _drive(system: System, gauge: Gauge, r: Any, g: Any, t: Any) -> Any:
    return jnp.concatenate(system._adapted(gauge).drive(system, r, g, t))
