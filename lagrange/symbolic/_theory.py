"""The public functions. The method of averaging is that of `lagrange._secular.averaging`, in Kepler's elements.

The mean elements here are defined in Kepler's set. They differ at second order from those of the numerical averaging,
but have the same semi-major axis. The two therefore have the same rates to second order.
"""

import contextlib
from typing import Any

import jax.numpy as jnp
import numpy as np
import sympy

from elements import Delaunay, ElementSet, Kepler, Label
from gauges import Canonical, Gauge, Osculating
from lagrange_runtime import is_traced

from .._dynamics.arguments import require_gauge
from .._dynamics.system import System
from .._secular.validity import require_order
from ._averaging import Exact
from ._derivation import Derivation, of_set, of_term
from ._formulas import Formulas, Source
from ._functions import FUNCTION_RANK
from ._legend import Entry
from ._orbit import Orbit, each
from ._series import Series
from ._values import NoFormula
from ._writing import Writer

_HIGHEST_E_ORDER = 40
"""The largest `e_order` that is accepted. A series this long takes about a minute."""


_SHORT = 100
"""A formula with this many operations fills about two lines."""


def secular_rates(
    system: System,
    *,
    elements: type[ElementSet] = Kepler,
    gauge: Gauge = Osculating(),
    order: int = 1,
    e_order: int | None = None,
) -> Formulas:
    """Formulas for the rates of the mean elements, averaged over the orbit at a fixed time t.

    Args:
        system: A `System`. Its parameters become symbols.
        elements: The element set of the formulas. It must name a `fast_angle`, the angle that is averaged over.
        gauge: The gauge of the mean elements.
        order: The order of the theory in the strength of the perturbation, 1 or 2.
        e_order: The highest power of the eccentricity in a series. By default the formulas are exact in e.

    >>> from lagrange import J2
    >>> secular_rates(System(1, J2(1e-3, 0.5))).raan
    -3*J_2*R**2*n*cos(i)/(2*a**2*eta**4)
    """
    require_order(order)
    work = _derivation(system, gauge, elements, e_order, averaged=True)
    average, exact, parts = work.averaging(order), work.rates(), {}
    prepared = {}
    for name, delta in exact.items():
        with of_term(name):
            prepared[name] = each(average.prepare, delta)
            parts[name] = each(average.mean, prepared[name])
    for (first, second), delta in work.second_order_rates().items() if order == 2 and exact else ():
        with of_term(name := f"{first} * {second}"):
            parts[name] = each(average.mean, each(average.prepare, delta))
            for own, other in {(first, second), (second, first)}:
                parts[name] += _coupling(work.orbit, average, exact[own], prepared[own], prepared[other])
    with of_set(elements):
        jacobian = work.chart.jacobian[:, :6].copy()
        for k in np.flatnonzero(elements._mask(elements.fast_angle)):  # the fast angle may not advance uniformly
            slopes = Exact(work.legend) if e_order is not None else average
            jacobian[k] = each(slopes.mean, each(slopes.prepare, jacobian[k]))
    title = f"Secular rates to {('first', 'second')[int(order) - 1]} order"
    source = Source(work.legend, elements, Label(gauge.name, mean=True), title, "secular", e_order)
    return _formulas(work, source, jacobian, parts, jacobian[:, 5] * work.orbit.n, average)


def rates(system: System, *, elements: type[ElementSet] = Kepler, gauge: Gauge = Osculating()) -> Formulas:
    """Formulas for the instantaneous rates, to first order in the perturbation, as functions of the true anomaly."""
    work = _derivation(system, gauge, elements, None, averaged=False)
    source = Source(work.legend, elements, gauge.label, "Instantaneous rates to first order", "rate")
    return _instantaneous(work, source, work.rates())


def short_period_terms(
    system: System, *, elements: type[ElementSet] = Kepler, gauge: Gauge = Osculating(), e_order: int | None = None
) -> Formulas:
    """Formulas for the instantaneous minus the mean elements, to first order, as functions of the mean elements.

    Their mean over the orbit is zero. Exact ones are written in the true anomaly, and a series in the mean anomaly.
    """
    work = _derivation(system, gauge, elements, e_order, averaged=True)
    average, orbit, parts = work.averaging(), work.orbit, {}
    for name, delta in work.rates().items():
        with of_term(name):
            parts[name] = each(average.integral, each(average.prepare, delta)) * orbit.n.inverse()
            parts[name][5] -= average.integral(3 * parts[name][0] / (2 * orbit.a))
    with of_set(elements):
        jacobian = work.chart.jacobian[:, :6]
    source = Source(work.legend, elements, gauge.label, "Short-period terms to first order", "change", e_order)
    return _formulas(work, source, jacobian, parts, jacobian[:, 5] * 0, average)


def averaged_hamiltonian(system: System, *, elements: type[ElementSet] = Delaunay, e_order: int | None = None) -> Any:
    """⟨ΔH⟩, the mean of the perturbing Hamiltonian to first order, as a function of elements in the canonical gauge.

    The expression holds only the set's fields, μ and the parameters, with no abbreviation, so that it can be
    differentiated. Its symbols are those of `secular_rates` for the same system and set.
    """

    def energy_and_force(system: System, gauge: Gauge, r: Any, p: Any, t: Any) -> Any:
        return jnp.append(system.hamiltonian(r, p, t), system.generalised_force(r, p, t))

    work = _derivation(system, Canonical(), elements, e_order, averaged=True, explicit=True)
    average, means = work.averaging(), []
    for name, (energy, *force) in work.first_order(energy_and_force, lambda x: x).items():
        if any(force):
            raise ValueError(
                f"the term {name!r} is a plain force, which has no Hamiltonian: leave it out, or give it as a "
                "DisturbingFunction, a Lagrangian or a Hamiltonian"
            )
        with of_term(name):
            means.append(average.finish(average.mean(average.prepare(energy))))
    with of_set(elements):
        return sympy.Add(*map(work.writer(in_fields=True), means))


def lagrange_brackets(elements: type[ElementSet]) -> Any:
    """The matrix of Lagrange's brackets [Cₙ, Cⱼ] of the elements C, in field order, in the set's fields and μ.

    It is derived from the set's `to_state`.

    >>> lagrange_brackets(Kepler)[5, 0]
    sqrt(mu)/(2*sqrt(a))
    """
    return _brackets(elements, "lagrange_brackets")


def poisson_brackets(elements: type[ElementSet]) -> Any:
    """The matrix of Poisson's brackets {Cₙ, Cⱼ} of the elements C, in field order, in the set's fields and μ.

    For six elements it is minus the inverse of the matrix of Lagrange's brackets.
    """
    return _brackets(elements, "poisson_brackets")


def planetary_equations(elements: type[ElementSet]) -> Formulas:
    """The exact rates of the elements for any perturbing acceleration F, in any gauge Φ.

    `symbols["force"]`, `symbols["phi"]` and `symbols["phi_rate"]` hold the radial, transverse and normal components of
    F, Φ and dΦ/dt. The term "force" is Gauss's equations, and the term "gauge" is what Φ adds to them.
    """
    work, vectors = _derivation(System(1), Osculating(), elements, None, averaged=False), []
    for key, name, what in (
        ("force", "F", "the perturbing acceleration"),
        ("phi", "Phi", "the gauge velocity"),
        ("phi_rate", "Phidot", "the time derivative of the gauge velocity"),
    ):
        entries = {axis[0]: Entry(f"the {axis} component of {what}") for axis in ("radial", "transverse", "normal")}
        symbols = [work.legend.symbol(f"{name}_{k}", "any", entry) for k, entry in entries.items()]
        work.legend.symbols[key] = sympy.ImmutableMatrix(symbols)
        vectors.append(np.array([work.algebra.new(1.0, symbol, rank=FUNCTION_RANK) for symbol in symbols]))
    work.explicit = elements._fast_angle_is_true and len(work.chart.symbols) == 6  # such a set needs no a, η or n
    (force, phi, phi_rate), gauss = vectors, work.orbit.gauss
    parts = {"force": gauss[:, 3:] @ force, "gauge": gauss @ np.append(phi, -phi_rate)}
    return _instantaneous(work, Source(work.legend, elements, None, "Planetary equations", "rate"), parts)


def _coupling(orbit: Orbit, average: Exact | Series, exact: Any, own: Any, other: Any) -> np.ndarray:
    """Return ⟨(∂δ/∂C) ξ⟩ + e_M n″⟨ξ_a ξ_a⟩/2, for one term's rates δ and another's short-period terms ξ.

    C are Kepler's elements, e_M selects the mean anomaly, and n″ = d²n/da². The part with ξ_M is integrated by parts,
    since only the derivative of ξ_M is always elementary.
    """
    n, a = orbit.n, orbit.a
    shifts = [average.integral(x) / n for x in other[:5]]
    along = (other[5] - average.mean(other[5])) / n - 3 * shifts[0] / (2 * a)
    sources = [
        orbit.algebra.sum(average.prepare(orbit.partials[j](x)) * shift for j, shift in enumerate(shifts) if shift)
        - prepared * along
        for x, prepared in zip(exact, own, strict=True)
    ]
    sources[5] += 15 * average.integral(own[0]) * shifts[0] / (8 * a * a)
    return each(average.mean, sources)


def _instantaneous(work: Derivation, source: Source, parts: dict[str, np.ndarray]) -> Formulas:
    with of_set(source.elements):
        jacobian = work.chart.jacobian
    return _formulas(work, source, jacobian[:, :6], parts, jacobian[:, 5] * work.orbit.n + jacobian[:, 6], None)


def _formulas(
    work: Derivation, source: Source, jacobian: Any, parts: Any, keplerian: Any, average: Exact | Series | None
) -> Formulas:
    """Build the `Formulas`, in the set's own fields where those suit them, and otherwise in Kepler's elements."""
    rates = {"": keplerian}
    for name, part in parts.items():
        with of_term(name):
            rates[name] = each(average.finish, jacobian @ part) if average else jacobian @ part

    def written(in_fields: bool) -> dict[str, list[Any]]:
        write = work.writer(in_fields)
        return {name: list(map(write, part)) for name, part in rates.items()}

    def is_good(terms: dict[str, list[Any]]) -> bool:
        """Return whether every formula is short and free of divisions by e, so that it is finite on a circle."""
        column, e = [x for part in terms.values() for x in part], work.orbit.e.generator.shown
        poles = (power for x in column for power in x.atoms(sympy.Pow) if power.base == e and power.exp.is_negative)
        return max(map(sympy.count_ops, column)) < _SHORT and not any(poles)

    chart, terms = work.chart, None
    if source.e_order is None and len(chart.symbols) == 6:
        with contextlib.suppress(NoFormula):  # where `to_state` cannot be followed
            if chart.has_apse or work.explicit:
                terms = written(True)
            elif source.kind == "secular" and is_good(written(False)):
                terms = own if is_good(own := written(True)) else None
    with of_set(source.elements):
        terms = terms or written(False)
    return Formulas(source, terms.pop(""), terms)


def _brackets(elements: type[ElementSet], kind: str) -> Any:
    work = _derivation(System(1), Osculating(), elements, None, averaged=False, explicit=True)
    with of_set(elements), work.algebra.at_sample():
        matrix = getattr(work.chart, kind)()
        write = Writer(work.orbit, constraints=tuple(work.chart.constraints))
        upper = sympy.Matrix(*matrix.shape, lambda j, k: write(matrix[j, k]) if j < k else 0)
    return sympy.ImmutableMatrix(upper - upper.T)


def _derivation(
    system: Any, gauge: Any, elements: Any, e_order: Any, *, averaged: bool, explicit: bool = False
) -> Derivation:
    if not isinstance(system, System):
        raise ValueError(
            f"formulas need a System(mu, perturbation) of one body, not a {type(system).__name__}: for another body's "
            "pull, write its multipole expansion as a DisturbingFunction"
        )
    require_gauge(gauge)
    if is_traced(system, gauge) or np.ndim(system.mu):
        raise ValueError("formulas need one system with plain numbers: derive them outside jit, vmap and grad")
    if not (isinstance(elements, type) and issubclass(elements, ElementSet)):
        raise ValueError(f"elements must be an element set, such as Kepler, and not its values: got {elements!r:.60}")
    if averaged and not elements.fast_angle:
        raise ValueError(f"{elements.__name__} names no fast_angle to average over: use a set such as Kepler")
    whole = isinstance(e_order, int | np.integer) and not isinstance(e_order, bool)
    if e_order is not None and not (whole and 0 <= e_order <= _HIGHEST_E_ORDER):
        raise ValueError(f"e_order must be None or a whole number from 0 to {_HIGHEST_E_ORDER}, not {e_order!r}")
    return Derivation(system, gauge, elements, e_order, averaged, explicit)
