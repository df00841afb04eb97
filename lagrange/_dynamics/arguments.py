"""Checks of a user's arguments, which the public functions share."""

from collections.abc import Sequence
from typing import Any

from elements import ElementSet, Label
from gauges import Gauge

from .nbody.system import NBody
from .reference import require_origin
from .system import System


def require(value: Any, kind: type, name: str, example: str) -> None:
    """Raise unless `value` is an instance of `kind`."""
    if isinstance(value, kind):
        return
    if isinstance(value, type) and issubclass(value, kind):
        raise ValueError(f"{name} must be an instance, not the class itself: write {value.__name__}(...)")
    raise ValueError(f"{name} must be {example}, not {value!r:.80}")


def require_gauge(gauge: Any, name: str = "gauge") -> None:
    require(gauge, Gauge, name, "a gauge, such as Osculating(), Canonical() or Custom(fn)")


def require_gauges(gauges: Any) -> None:
    if not isinstance(gauges, Sequence) or isinstance(gauges, str) or not gauges:
        raise ValueError(f"gauges must be a list, such as [Osculating(), Canonical()], not {gauges!r:.80}")
    for gauge in gauges:
        require_gauge(gauge, "each of gauges")


def require_values(x: Any, name: str) -> None:
    require(x, ElementSet, name, "a State(position, velocity) or elements, such as Kepler(...)")


def require_system(system: Any, x: Any, name: str) -> None:
    """Raise unless `system` is a system, and `x` holds values that suit it. `name` is the user's name for `x`."""
    if not isinstance(system, NBody):
        require(system, System, "system", "a System(mu, perturbation) or an NBody(mus)")
    require_values(x, name)
    system._require_bodies(x, name)
    if x.label and x.label.origin:
        require_origin(system.reference, x.label.origin, name)


def require_set(elements: Any, name: str = "elements") -> None:
    if not (isinstance(elements, type) and issubclass(elements, ElementSet)):
        raise ValueError(f"{name} must be the class of an element set, such as Kepler, not {elements!r:.80}")


def require_label(x: ElementSet, expected: Label, name: str, keyword: str) -> None:
    """Raise if the label of `x` differs from the `expected` one, in its gauge or in being mean or instantaneous.

    `keyword` is the argument by which the user can pass the right gauge.
    """
    if x.label is None or (x.label.gauge, x.label.mean) == (expected.gauge, expected.mean):
        return
    if x.label.mean == expected.mean:
        remedy = f"Pass that gauge as {keyword}="
    else:
        remedy = f"Convert them with {'instantaneous_elements' if x.label.mean else 'mean_elements'}"
    raise ValueError(
        f"{name} holds {x.label}, but would be read as {expected}. {remedy}, or drop the label with "
        "with_label(None) to read the same numbers as another orbit"
    )
