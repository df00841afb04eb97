"""A small parameter for each term of the perturbation, and one for a gauge that does not vanish with it."""

from typing import Any

import jax
from jax import Array

from elements import State
from gauges import Custom, Gauge

from .._dynamics.system import System
from .._perturbations.base import Sum, Term, unique_names
from ._tracing import CONVERSION


class _ScaledGauge(Gauge):
    gauge: Gauge
    small: Array

    name = "scaled"

    def phi(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        if isinstance(gauge := self.gauge, Custom) and gauge.elements:
            with jax.named_scope(CONVERSION):
                x = gauge.elements.from_state(State(r, g), dynamics.mu, t)
            return self.small * gauge.function((3,), x, t)
        return self.gauge.phi(dynamics, r, g, t) - (1 - self.small) * self.gauge.phi(System(dynamics.mu), r, g, t)


def part_names(system: System, gauge: Gauge) -> tuple[str, ...]:
    """Return a name for each small parameter: one for each term, and "gauge" if the gauge has its own."""
    return unique_names(
        [term.perturbation.name for term in system.terms] + ["gauge"] * (not gauge._vanishes_unperturbed)
    )


def scaled(system: System, gauge: Gauge, smalls: Array) -> tuple[System, Gauge]:
    orders = [term.perturbation._to_order(smalls[k]) for k, term in enumerate(system.terms)]
    terms = tuple(Term(term.factor * factor, part) for term, (factor, part) in zip(system.terms, orders, strict=True))
    system = System(system.mu, Sum(terms) if terms else None)
    return system, gauge if gauge._vanishes_unperturbed else _ScaledGauge(gauge, smalls[-1])
