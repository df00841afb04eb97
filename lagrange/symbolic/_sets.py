"""An element set, as seen from the general ellipse. All of it is derived from the set's two conversions."""

import functools
import math
from typing import Any

import numpy as np
import sympy

from elements import ElementSet, Kepler, State

from ._calculus import Derivative, Substitution
from ._factoring import Constraint
from ._functions import ancestry
from ._graph import Graph
from ._legend import Entry, Legend
from ._orbit import brackets, each, inverse, turned
from ._special import EccentricLongitude
from ._tensors import Tensor
from ._tracing import follow, values
from ._values import NoFormula, Value
from ._writing import Writer

_CUSTOMARY = {
    "raan": "Omega",
    "argp": "omega",
    "mean_anomaly": "M",
    "mean_anomaly_at_epoch": "M_0",
    "true_longitude": "ell",
    "mean_longitude": "lambda",
}
_MEANINGS = {
    "a": "the semi-major axis",
    "e": "the eccentricity",
    "i": "the inclination",
    "raan": "the longitude of the ascending node",
    "argp": "the argument of pericentre",
    "mean_anomaly": "the mean anomaly",
    "true_anomaly": "the true anomaly",
    "n": "the mean motion",
    "eta": "the ratio of the minor to the major axis",
    "mu": "the gravitational parameter of the centre",
    "t": "the time",
}


class Chart:
    """An element set's symbols, its brackets, and its relation to Kepler's elements.

    Making one gives the set's fields their symbols, and renames any symbol of the orbit that would clash with them.
    """

    def __init__(self, legend: Legend, graph: Graph, elements: type[ElementSet]) -> None:
        self.legend, self.graph, self.elements = legend, graph, elements
        self.orbit, self.algebra = orbit, _ = legend.orbit, legend.algebra
        self.constraints: list[Constraint] = []
        self._point = [each(graph.given, x) for x in (orbit.position, orbit.velocity, orbit.mu, orbit.t)]
        if elements is Kepler:
            self._fields = np.array([graph.given(orbit.names[name]) for name in elements.field_names()])
        else:
            self._fields = self._from_state(*self._point)[0]

        self.symbols: list[Any] = []
        for name, part in elements._split(self._fields).items():
            suffixes = tuple("xyz" if part.shape == (3,) else map(str, range(part.size)) if part.ndim else ())
            shown = legend.name(_CUSTOMARY.get(name, name), "field", suffixes)
            own = [sympy.Symbol(f"{shown}_{suffix}") for suffix in suffixes] or [sympy.Symbol(shown)]
            legend.symbols[name] = sympy.ImmutableMatrix(own) if part.ndim else own[0]
            self.symbols += own
        for name, value in orbit.names.items():
            same = (s for s, x in zip(self.symbols, self._fields, strict=True) if math.isclose(x.sample, value.sample))
            wanted = "nu" if name == "true_anomaly" and "f" in legend.taken else value.generator.shown.name
            symbol = None if name in ("mu", "t") else next(same, None)
            value.generator.shown = symbol or legend.symbol(wanted, "K", Entry(_MEANINGS[name]))
            legend.symbols.setdefault(name, value.generator.shown)
        a, e, mu = (orbit.names[name].generator.shown for name in ("a", "e", "mu"))
        for value, definition in ((orbit.n, sympy.sqrt(mu / a**3)), (orbit.eta, sympy.sqrt(1 - e**2))):
            if entry := legend.entries.get(value.generator.shown):
                legend.entries[value.generator.shown] = entry._replace(definition=definition)

    @property
    def has_apse(self) -> bool:
        """Whether the argument of pericentre is a field. If so, formulas in the fields can use the true anomaly."""
        return self.orbit.argp.generator.shown in self.symbols

    @functools.cached_property
    def jacobian(self) -> np.ndarray:
        """The derivatives of the coordinates with respect to Kepler's elements, and in a seventh column the time."""
        partials = [*self.orbit.partials, Derivative(self.algebra, {self.orbit.t: self.algebra.one})]
        with self.algebra.at_sample():
            return np.array([each(partial, values(self._fields)) for partial in partials]).T

    def lagrange_brackets(self) -> np.ndarray:
        with self.algebra.at_sample():
            (mu, carrier), slopes = self._mu, []
            for x in self._own:
                by_x, by_carrier = (Derivative(self.algebra, {y: self.algebra.one})(mu) for y in (x, carrier))
                slopes.append(Derivative(self.algebra, {x: self.algebra.one, carrier: -by_x / by_carrier}))
            state = self._state(self._own)
            f_c, g_c = (np.array([each(self._constrained, each(slope, x)) for slope in slopes]) for x in state)
            return each(self.algebra.cleared, brackets(f_c, g_c))

    def poisson_brackets(self) -> np.ndarray:
        """Return Poisson's brackets. With redundant coordinates Lagrange's have no inverse, so Kepler's are used."""
        if len(self.symbols) == 6:
            return -inverse(self.lagrange_brackets())
        slopes = self.jacobian[:, :6] @ self.orbit.gauss
        with self.algebra.at_sample():
            return each(self.translation([], explicit=True)[0], brackets(slopes[:, :3], slopes[:, 3:]))

    def translation(self, tensors: list[Tensor], explicit: bool) -> tuple[Substitution, dict[Tensor, Any]]:
        """Return the substitution from Kepler's elements to the set's, and the tensors that it puts on new axes.

        Unless `explicit`, n, η, e and sin i may stay as abbreviations. Each tensor that is projected on the equinoctial
        axes, in place of the node's, maps to its new components and their definitions.
        """
        orbit, algebra = self.orbit, self.algebra
        r, v = self._state(each(self._constrained, self._own))
        root = functools.partial(algebra.apply, sympy.sqrt)
        cleared, mu = functools.partial(each, algebra.cleared), self._mu[0]
        momentum, radial = cleared(np.cross(r, v)), cleared(r * algebra.reciprocal(root(r @ r)))
        apse, h = cleared(np.cross(v, momentum) * mu.inverse() - radial), root(momentum @ momentum)
        a = h * h / (mu * (1 - apse @ apse))
        normal, eta, e = momentum * h.inverse(), root(1 - apse @ apse), root(apse @ apse)
        sin_i = root(1 - normal[2] ** 2)
        node, apse = np.array([-normal[1], normal[0], algebra.zero]) * sin_i.inverse(), apse * e.inverse()
        ahead = np.cross(normal, node)
        turns = {
            orbit.i: (normal[2], sin_i),
            orbit.raan: (node[0], node[1]),
            orbit.argp: (apse @ node, apse @ ahead),
        }
        if not any(g.function is EccentricLongitude for g in ancestry(r[0])):  # otherwise f stays a symbol
            turns[orbit.f] = cleared(apse @ radial), cleared(np.cross(normal, apse) @ radial)
        images = {orbit.a: a, orbit.e: e, orbit.eta: eta, orbit.n: h / (a * a * eta)}
        for angle, pair in turns.items():
            images |= dict(zip(algebra.turn(angle), pair, strict=True))
        # Write the set's inclination in powers of cos i and sin i, as Kepler's is.
        if normal[2].generator.function is sympy.cos:
            normal[2].generator.rank = sin_i.generator.rank = 0
        if not explicit:
            self._abbreviate(images)

        # Where the set has no node, a tensor is projected on the equinoctial axes.
        axes, (cos, sin), others = np.array([node, ahead, normal]), turns[orbit.raan], {}
        back = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        for tensor in tensors:
            if explicit:
                images |= dict(zip(tensor.projected.flat, turned(axes, tensor.inertial).flat, strict=True))
            elif not self.has_apse:
                components = tensor.on_axes(back @ axes, "12h")
                others[tensor] = components, turned(back @ axes, tensor.inertial)
                images |= dict(zip(tensor.projected.flat, turned(back.T, components).flat, strict=True))
        return Substitution(algebra, images), others

    def define_shape(self, translation: Substitution) -> None:
        """Leave a, e, η and n untranslated, and define them in the legend. With redundant fields that is shorter."""
        orbit, write = self.orbit, Writer(self.orbit, tuple(self.constraints))
        a, e, eta, _ = (translation.images.pop(x.generator) for x in (orbit.a, orbit.e, orbit.eta, orbit.n))
        length = write(self.algebra.cleared(a * eta * eta)) / orbit.eta.generator.shown**2
        self.legend.entries[orbit.a.generator.shown] = Entry("the semi-major axis", definition=length)
        self.legend.entries[orbit.e.generator.shown] = Entry("the eccentricity", definition=sympy.sqrt(write(e * e)))

    def _abbreviate(self, images: dict[Value, Value]) -> None:
        orbit = self.orbit
        (cos_i, sin_i), write = self.algebra.turn(orbit.i), Writer(orbit)
        for x, image in ((orbit.a, images[orbit.a]), (orbit.e, images[orbit.e]), (orbit.i, images[cos_i])):
            if entry := self.legend.entries.get(x.generator.shown):
                definition = sympy.acos(write(image)) if x is orbit.i else write(image)
                self.legend.entries[x.generator.shown] = entry._replace(definition=definition)
        names = {x: x.generator.shown for x in (orbit.eta, orbit.e)} | {sin_i: sympy.sin(orbit.i.generator.shown)}
        if any(g.square is not None for g in images[orbit.n].generators):
            images[orbit.n] = orbit.n
        if images[orbit.a] == self._mu[1]:
            self._mu[1].generator.shown = orbit.a.generator.shown
        for x, shown in names.items():
            image = images[x]
            roots = [g for g in image.generators if g.shown is None]
            if len(image.top) == len(image.bottom) == len(roots) == 1 and roots[0].function is sympy.sqrt:
                rest = image / self.algebra.of(roots[0])
                factors = (
                    g.shown ** int(rest.top.degrees()[g.index] - rest.bottom.degrees()[g.index])
                    for g in rest.generators
                )
                roots[0].shown = shown / sympy.Mul(sympy.Rational(str(rest.top.leading_coefficient())), *factors)

    @functools.cached_property
    def _own(self) -> np.ndarray:
        """The coordinates as generators."""
        own, samples = [], [float(node.sample) for node in self._fields]
        for name, places in self.elements._split(np.arange(len(samples))).items():
            symbols, numbers = [self.symbols[k] for k in places.flat], [samples[k] for k in places.flat]
            if places.shape == (3,):
                length = sympy.sqrt(sum(symbol**2 for symbol in symbols))
                own += self.legend.vector(symbols, numbers, length)
            else:
                new = self.algebra.angle if name in self.elements.angles else self.algebra.new
                own += map(new, numbers, symbols)
        return np.array(own)

    @functools.cached_property
    def _constrained(self) -> Substitution:
        """The substitution that removes redundant coordinates.

        The relations between them are found by converting to a state and back, and factorising the difference.
        """
        images: dict[Value, Value] = {}
        while len(self._own) - len(images) > 6:
            own = each(Substitution(self.algebra, images), self._own)
            state = (each(self.graph.given, x) for x in (*self._state(own), self._mu[0], self.orbit.t))
            misses = (
                self.algebra.cleared(node.value - x) for node, x in zip(self._from_state(*state)[0], own, strict=True)
            )
            factors = (self.algebra.whole(f) for miss in misses if miss for f, _ in miss.top.factor()[1])
            relation = next((f for f in factors if abs(f.sample) < 1e-12 * max(map(abs, _terms(f)))), None)
            linear = [x for x in self._own if relation and len(relation.powers(x)) == 2]
            if not (relation and linear):
                raise NoFormula("redundant coordinates whose relation is linear in none of them")
            constant, slope = relation.powers(linear[-1])
            images[linear[-1]] = -constant / slope
            self.constraints.append(Constraint(slope.top, constant.top, relation.top))
        return Substitution(self.algebra, images)

    @functools.cached_property
    def _mu(self) -> tuple[Value, Value]:
        """μ, and the generator that it is written in: μ itself, or a root such as a = ∛(μ/n²) if the set takes one."""
        mu = self.orbit.mu_symbol
        for g in sorted(ancestry(self._state(self._own, mu)[0, 0]), key=lambda g: -g.index):
            if g.function is sympy.Pow and (power := g.arguments[1].rational) is not None:
                base, degree = g.arguments[0], int(power.q)
                if mu.generator not in (base / mu).symbols:
                    sample = base.sample ** (1 / degree)
                    shown = Writer(self.orbit)(base) ** sympy.Rational(1, degree)
                    root = self.algebra.new(sample, shown, positive=True)
                    return root**degree * mu / base, root
        return mu, mu

    def _state(self, own: np.ndarray, mu: Value | None = None) -> np.ndarray:
        inputs = (each(self.graph.given, x) for x in (own, mu or self._mu[0]))
        return values(self._to_state(*self._point, *inputs)[0]).reshape(2, 3)

    @functools.cached_property
    def _from_state(self) -> Any:
        def convert(r: Any, v: Any, mu: Any, t: Any) -> Any:
            return self.elements.from_state(State(r, v), mu, t).as_vector()

        return follow(self.graph, convert, (3,), (3,), (), ())

    @functools.cached_property
    def _to_state(self) -> Any:
        """The set's traced `to_state`. Fields that are not coordinates are taken from the sample orbit."""

        def convert(r: Any, v: Any, mu: Any, t: Any, vector: Any, own_mu: Any) -> Any:
            return self.elements.from_state(State(r, v), mu, t).with_vector(vector).to_state(own_mu, t).as_vector()

        return follow(self.graph, convert, (3,), (3,), (), (), (len(self._fields),), ())


def _terms(x: Value) -> list[float]:
    return [x.algebra.whole(x.algebra.context.from_dict({powers: c})).sample for powers, c in x.top.terms()]
