"""A formula for each field of an element set."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
import sympy

from elements import ElementSet, Kepler, Label, solve_kepler
from lagrange_runtime import as_numbers, as_positive

from .._dynamics.arguments import require_values
from . import _printing
from ._legend import Entry, Legend, written_out


class Source(NamedTuple):
    """What some formulas describe. `kind` is "secular", "rate" (instantaneous) or "change" (short-period terms)."""

    legend: Legend
    elements: type[ElementSet]
    label: Label | None
    title: str
    kind: str
    e_order: int | None = None


class Formulas:
    """A SymPy expression for each field of `elements`, as the attribute of that name. A vector has a 3×1 matrix.

    Attributes:
        elements: The element set.
        label: The gauge, and whether the formulas are those of mean elements. It is None for the planetary equations,
            which hold in any gauge.
        symbols: The symbols, by the name of a field, by the address "term.parameter" of a parameter, or by one of the
            names "mu", "t", "n", "eta" and "true_anomaly". A vector's symbols come as a 3×1 matrix.
    """

    def __init__(self, source: Source, keplerian: list[Any], terms: dict[str, list[Any]]) -> None:
        self.elements, self.label, self.symbols = source.elements, source.label, dict(source.legend.symbols)
        self._heading = _heading(source)
        self._kind, self._entries = source.kind, source.legend.entries
        self._kepler = {name: value.generator.shown for name, value in source.legend.orbit.names.items()}
        self._mu, self._keplerian, self._terms = source.legend.orbit.mu_symbol.sample, keplerian, terms

    @property
    def keplerian(self) -> "Formulas":
        """The part of the formulas that remains in unperturbed Kepler motion."""
        return self._part(self._keplerian, {})

    @property
    def perturbed(self) -> "Formulas":
        """The part of the formulas that the perturbation and the gauge add to Kepler motion."""
        return self._part([sympy.S.Zero] * len(self._keplerian), self._terms)

    @property
    def terms(self) -> dict[str, "Formulas"]:
        """The parts of `perturbed`, under the names that `lagrange.SecularRates.terms` gives them."""
        zeros = [sympy.S.Zero] * len(self._keplerian)
        return {name: self._part(zeros, {name: part}) for name, part in self._terms.items()}

    @property
    def definitions(self) -> dict[Any, Any]:
        """What each abbreviation stands for, such as n and η. Substitute these before you differentiate a formula."""
        return written_out(self._entries)

    def as_vector(self) -> Any:
        """The formulas as a column, in field order."""
        return sympy.ImmutableMatrix(list(map(sympy.Add, self._keplerian, *self._terms.values())))

    def as_dict(self) -> dict[str, Any]:
        column, places = self.as_vector(), self.elements._split(np.arange(len(self._keplerian)))
        return {name: column[k.ravel().tolist(), :] if k.ndim else column[int(k)] for name, k in places.items()}

    def values(self, x: ElementSet, t: Any = 0, *, mu: Any = None) -> dict[Any, float]:
        """A number for every symbol, from the system's parameters and one elliptic orbit `x` at the time `t`.

        `mu` replaces the system's gravitational parameter. The planetary equations have no system: they take μ = 1
        unless you give it, and you must supply the numbers of the force and the gauge yourself.
        """
        mu = self._mu if mu is None else float(as_positive(mu, "mu", unit="m3/s2"))
        require_values(x, "x")
        if x.shape or np.ndim(t := as_numbers(t, "t", unit="s")):
            raise ValueError(f"values takes one orbit and one time, not a batch of shape {x.shape or np.shape(t)}")
        self._require_label(x)
        x = x.with_label(None)
        numbers = {self._kepler[name]: value for name, value in _kepler_numbers(x, mu, float(t)).items()}
        x = x if type(x) is self.elements else x.to(self.elements, mu, t)
        _require_plain_axes(x)
        mean, true = (self._kepler[name] for name in ("mean_anomaly", "true_anomaly"))
        centre, e = numbers[true] - numbers[mean], numbers[self._kepler["e"]]
        numbers |= dict(zip(self._coordinates(), np.asarray(x.as_vector()).tolist(), strict=True))
        if true in self._entries:  # keep the true anomaly on the same revolution as the mean anomaly, a field
            numbers[true] = numbers[mean] + centre
        else:
            numbers[mean] = numbers[true] - centre
        for symbol, (_, number, _) in self._entries.items():
            if number is not None:
                numbers[symbol] = number(e, numbers[mean], float(t)) if callable(number) else number
        return {s: float(d.xreplace(numbers)) for s, d in self.definitions.items() if s not in numbers} | numbers

    def latex(self, *, document: bool = False, title: str | None = None) -> str:
        """The formulas term by term, and what their symbols mean, as an `align*` environment of amsmath.

        With `document`, a whole file that pdflatex compiles, in which long formulas break across lines.
        """
        if document:
            return _printing.document(self._sheet(), title)
        return _printing.aligned(self._sheet())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "elements":
            raise AttributeError(name)
        if name not in (names := self.elements.field_names()):
            raise AttributeError(f"the formulas of {self.elements.__name__} are {', '.join(names)}, not {name!r}")
        return self.as_dict()[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.elements.field_names()]

    def __repr__(self) -> str:
        return _printing.text(self._sheet())

    def _repr_latex_(self) -> str:
        return _printing.aligned(self._sheet())

    def _part(self, keplerian: list[Any], terms: dict[str, list[Any]]) -> "Formulas":
        part = object.__new__(Formulas)
        vars(part).update(vars(self), _keplerian=keplerian, _terms=terms)
        return part

    def _coordinates(self) -> list[Any]:
        return [x for name in self.elements.field_names() for x in sympy.Matrix([self.symbols[name]])]

    def _sheet(self) -> _printing.Sheet:
        parts = ({"Kepler motion": self._keplerian} if any(x != 0 for x in self._keplerian) else {}) | self._terms
        used = set().union(*(x.free_symbols for part in parts.values() for x in part))
        for _ in range(3):  # a component is defined by n, n by a, and a by the fields
            used = used.union(
                *(d.free_symbols for s, (_, _, d) in self._entries.items() if s in used and d is not None)
            )
        entries: dict[Any, Entry] = {symbol: entry for symbol, entry in self._entries.items() if symbol in used}
        rows = {name: dict(zip(self._coordinates(), part, strict=True)) for name, part in parts.items()}
        return _printing.Sheet(self._heading, self._kind, rows, entries)

    def _require_label(self, x: ElementSet) -> None:
        if self.label is None or x.label is None:
            return
        wanted = dataclasses.replace(self.label, mean=self._kind != "rate", origin=x.label.origin)
        if x.label != wanted:
            raise ValueError(
                f"x holds {x.label}, but these formulas take {wanted}: convert it, or pass x.with_label(None) to read "
                "its numbers as such elements"
            )


def _heading(source: Source) -> str:
    accuracy = "exact in e" if source.e_order is None else f"as a series up to the power {source.e_order} of e"
    gauge = "any gauge" if source.label is None else f"the {source.label.gauge} gauge"
    mean = "" if source.kind == "rate" else "mean "
    held = "".join(f", for {symbol} = {value.sample:g}" for symbol, value in source.legend.held.items())
    return f"{source.title}, {accuracy}, in {mean}{source.elements.__name__} elements and {gauge}{held}"


def _kepler_numbers(x: ElementSet, mu: float, t: float) -> dict[str, float]:
    kepler = x if isinstance(x, Kepler) else x.to(Kepler, mu, t)
    numbers = dict(zip(Kepler.field_names(), np.asarray(kepler.as_vector()).tolist(), strict=True))
    a, e = numbers["a"], numbers["e"]
    if e >= 1:
        raise ValueError(f"formulas hold for ellipses, but x has e = {e:g}: use lagrange.rates for a hyperbola")
    eccentric, eta = float(solve_kepler(numbers["mean_anomaly"], e)), math.sqrt((1 - e) * (1 + e))
    true = eccentric + 2 * math.atan2(e * math.sin(eccentric), 1 + eta - e * math.cos(eccentric))
    return numbers | {"true_anomaly": true, "n": math.sqrt(mu / a) / a, "eta": eta, "mu": mu, "t": t}


def _require_plain_axes(x: ElementSet) -> None:
    for field in dataclasses.fields(x):
        if "chart" in field.metadata and (value := float(getattr(x, field.name))) != field.default:
            raise ValueError(
                f"the formulas of {type(x).__name__} are for {field.name} = {field.default:g}, but x has {value:g}: "
                "derive them in Equinoctial or HamiltonVectors"
            )
