"""What a scenario or a command may name: the built-in things, and those of a module that the user passed in."""

import inspect
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import numpy as np

import elements
from gauges import Canonical, Energy, Gauge, GeneralisedLagrange, Osculating

from .. import bodies
from .._dynamics.two_ellipses import two_ellipses
from .._perturbations.base import Perturbation
from .._perturbations.frames import AcceleratedFrame, RotatingFrame
from .._perturbations.functions import FunctionWrapper
from .._perturbations.gravity_field import GravityField
from .._perturbations.magnetic import UniformMagneticField
from .._perturbations.oblateness import J2, Zonal
from .._perturbations.relativity import LenseThirring, Schwarzschild
from .._perturbations.third_body import ThirdBody
from ..bodies import Body
from ..forces import PowerLaw, PoyntingRobertson, Thrust, Yukawa
from .doubts import check_pericentre, check_third_body, compare_with_body
from .orbits import element_values
from .tables import Table

BODIES = {name.lower(): body for name, body in vars(bodies).items() if isinstance(body, Body)}

_HIGHEST_DEGREE = 100
"""The highest degree of a gravity field that is typed into a scenario. A larger field belongs in a file."""
_SETS = (
    "Kepler",
    "KeplerAtEpoch",
    "Delaunay",
    "Poincare",
    "Equinoctial",
    "AlternateEquinoctial",
    "HamiltonVectors",
    "State",
)
_GAUGES = (Osculating(), GeneralisedLagrange(), Canonical(), GeneralisedLagrange(exact=False), Energy())
_PERTURBATIONS = (
    J2,
    Zonal,
    LenseThirring,
    Schwarzschild,
    ThirdBody,
    GravityField,
    RotatingFrame,
    AcceleratedFrame,
    UniformMagneticField,
    Thrust,
    PowerLaw,
    Yukawa,
    PoyntingRobertson,
)


class Vocabulary:
    """The element sets, gauges and perturbations that a scenario may name.

    Nothing else is taken from `namespace`, so that a scenario can call nothing else.
    """

    def __init__(self, namespace: Mapping[str, Any] | None = None) -> None:
        self.sets: dict[str, type[elements.ElementSet]] = {name: getattr(elements, name) for name in _SETS}
        self.gauges: dict[str, Gauge] = {gauge.name: gauge for gauge in _GAUGES}
        self.perturbations: dict[str, Any] = {kind.name: kind for kind in _PERTURBATIONS}
        for name, value in (namespace or {}).items():
            own_class = isinstance(value, type) and value.__module__.split(".")[0] not in ("elements", "lagrange")
            if own_class and issubclass(value, elements.ElementSet):
                self.sets[name] = value
            elif isinstance(value, Gauge):
                self.gauges[name] = value
            elif isinstance(value, Perturbation) or (own_class and issubclass(value, Perturbation)):
                self.perturbations[name] = value

    def perturbation(self, table: Table, from_body: Mapping[str, Any], named: Mapping[str, Any]) -> Perturbation:
        """One [[perturbations]] table. A parameter that it leaves out is taken from the body, if that has one.

        `named` holds the bundled constants of the body, if the scenario names one. A value far from them gets a
        warning.
        """
        table.respell("kind")
        if "kind" not in table:
            table.allow("kind", *(name for name in table.values if name.casefold() not in ("type", "name", "kind")))
        table.required("kind", 'kind = "j2", or another perturbation')
        kinds: dict[str, Any] = {"two_ellipses": two_ellipses} | self.perturbations
        kind = table.choice("kind", kinds, "a built-in perturbation (your own need --python)", "")
        with table.blaming():
            if kind is two_ellipses:
                built = self._two_ellipses(table, from_body["mu"])
            else:
                built = _construct(kind, table, from_body, named) if isinstance(kind, type) else _adjust(kind, table)
        return built * table.number("scale", "") if "scale" in table else built

    def _two_ellipses(self, table: Table, mu: float) -> Any:
        """Build the force that holds a body at the crossing of two ellipses, and add each ellipse's gauge by name."""
        units = {"a": "m", "e": "", "first_rate": "rad/s", "second_rate": "rad/s"}
        table.allow("kind", "scale", *units)
        system, _, gauges = two_ellipses(mu, *(table.number(name, unit) for name, unit in units.items()))
        self.gauges |= {gauge.name: gauge for gauge in gauges}
        return system.perturbation


def _construct(
    kind: type[Perturbation], table: Table, from_body: Mapping[str, Any], named: Mapping[str, Any]
) -> Perturbation:
    if kind is GravityField:
        return _gravity_field(table, from_body)
    if kind is ThirdBody:
        table.allow("kind", "scale", "name", "mu", "orbit")
        orbit = element_values(table.table("orbit", required=True), elements.Kepler)
        built = ThirdBody(table.number("mu", ThirdBody.units["mu"]), orbit, name=table.text("name", ThirdBody.name))
        if named:
            check_third_body(table, float(built.mu))
            check_pericentre(table.table("orbit"), orbit.to_state(named["mu"]), named["mu"], named["radius"])
        return built
    parameters = {name: p for name, p in inspect.signature(kind).parameters.items() if p.kind != p.VAR_KEYWORD}
    table.allow("kind", "scale", *parameters)
    values = {}
    for name, parameter in parameters.items():
        needed = parameter.default is parameter.empty
        if name not in table and needed and name in from_body:
            values[name] = from_body[name]
        elif isinstance(parameter.default, str):
            values[name] = table.text(name, parameter.default)
        elif name in table or needed or (name in ("G", "c") and not table.si):
            values[name] = table.number(name, kind.units.get(name), shape=None)
    compare_with_body(table, values, named)
    return kind(**values)


def _gravity_field(table: Table, from_body: Mapping[str, Any]) -> GravityField:
    """Build a field from normalised coefficients, for a body that turns about the z axis."""
    table.allow("kind", "scale", "radius", "rotation_rate", "harmonics")
    table.required("harmonics", "harmonics = [{degree = 2, order = 2, cosine = 2.4e-6, sine = -1.4e-6}]")
    pairs = {}
    for row in table.tables("harmonics"):
        row.allow("degree", "order", "cosine", "sine")
        row.required("degree", "degree = 2")
        degree = row.whole_number("degree", 2, 1, _HIGHEST_DEGREE)
        if (place := (degree, row.whole_number("order", 0, 0, degree))) in pairs:
            raise row.error("degree", f"the degree and the order {place} come twice: keep one of the two entries")
        pairs[place] = [row.number(name, "", default=0.0) for name in ("cosine", "sine")]
    coefficients = np.zeros((2, *np.max([(0, 0), *pairs], axis=0) + 1))
    for place, pair in pairs.items():
        coefficients[:, *place] = pair
    radius, rate = (
        table.number(name, Body.units[name], default=from_body.get(name)) for name in ("radius", "rotation_rate")
    )
    return GravityField(coefficients[0], coefficients[1], radius, [0, 0, rate])


def _adjust(perturbation: Perturbation, table: Table) -> Perturbation:
    """The user's perturbation, with those of its keyword parameters replaced that the table gives."""
    parameters = perturbation.function.parameters if isinstance(perturbation, FunctionWrapper) else {}
    table.allow("kind", "scale", *parameters)
    if not parameters:
        return perturbation
    values = {name: table.number(name, None, value.shape, default=value) for name, value in parameters.items()}
    return eqx.tree_at(lambda wrapper: wrapper.function.parameters, perturbation, values)
