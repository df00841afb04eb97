"""The keys of a scenario's [run] that say what to average over, and where an averaged run ends."""

from typing import Any

from jax import Array

from elements import Kepler

from .._dynamics.system import System
from .._perturbations.base import unique_names
from .._propagation.events import Event
from .tables import Table, look_up

_UNITS = {"a": "m", "e": "", "i": "rad", "pericentre": "m", "apocentre": "m"}
"""The quantities that the table `until` may set a limit on, with their units."""


def average_over(run: Table, system: System) -> float | str | list[str] | None:
    if "average_over" not in run:
        return None
    if isinstance(value := run.values["average_over"], list) or (isinstance(value, str) and value[:1].isalpha()):
        with run.blaming("average_over"):
            return term_names(value, system)
    if (period := run.number("average_over", "s")) <= 0:
        raise run.error("average_over", f"{period:g} is not positive: give a period, or the name of a perturbation")
    return float(period)


def term_names(given: str | list[str], system: System) -> str | list[str]:
    """Return the given names of perturbations as the system spells them."""
    if isinstance(given, list):
        return [look_up(name, _names(system, "all"), "a perturbation of this scenario") for name in given]
    return look_up(given, _names(system, "all"), "a perturbation of this scenario")


def resonance(run: Table, system: System) -> dict[str, int] | None:
    if "resonance" not in run:
        return None
    table = run.table("resonance")
    integers = {name: table.whole_number(name, 0, -256, 256) for name in table.values}
    with run.blaming("resonance"):
        return phases(integers, system)


def phases(integers: dict[str, int], system: System) -> dict[str, int]:
    return {look_up(name, _names(system, "orbit"), "a phase"): integer for name, integer in integers.items()}


def endings(run: Table) -> tuple[Event, ...]:
    """A terminal event for each key of the table `until`."""
    table = run.table("until")
    table.allow(*_UNITS)
    return tuple(
        Event.of_elements(_WATCHES[name], Kepler, name=name, terminal=True, value=table.number(name, _UNITS[name]))
        for name in table.values
    )


def _watch(name: str) -> Any:
    def excess(x: Kepler, t: Array, value: Array) -> Array:
        apses = {"pericentre": x.a * (1 - x.e), "apocentre": x.a * (1 + x.e)}
        return (apses[name] if name in apses else getattr(x, name)) - value

    return excess


_WATCHES = {name: _watch(name) for name in _UNITS}


def _names(system: System, other: str) -> dict[str, str]:
    return {name: name for name in (other, *unique_names([term.perturbation.name for term in system.terms]))}
