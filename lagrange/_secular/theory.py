"""What is averaged, and over which phases.

The fast phases are the mean longitude of each body, and then the phase of each periodic term that is averaged over.
The rates of a body are a sum of pieces, each of which depends on the body's own phase and on at most one other. So the
whole torus of the phases is never sampled: each piece is sampled on a sheet of two axes.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from gauges import Gauge
from lagrange_runtime import Module, as_positive, is_traced, is_transforming

from .._dynamics.equations import AnySystem
from .._dynamics.system import System, prepared
from .._perturbations.base import Perturbation, unique_names
from .._perturbations.cycle import Cycle
from .quadrature import HALF_WAY

PULL = -1
"""Among the indices of the terms, that which stands for the pull of another body of an `NBody`."""

_LARGEST_INTEGER = 256


class Family(NamedTuple):
    """Pieces that are computed together, because the same terms act in each on a sheet of the same shape."""

    members: tuple[int, ...]
    """The terms, as indices into `Theory.names`, or `PULL`."""
    own: tuple[int, ...]
    """For each piece, the body that is acted on."""
    other: tuple[int, ...]
    """For each piece, its second phase. It is empty for terms that have none."""
    ratio: tuple[int, int] | None = None
    """The integers of the own and the other phase, if these two alone make up the resonance."""


class Theory(Module):
    """A system and a gauge, with the choice of what to average.

    Attributes:
        cycles: For each term that is averaged over, by its index, its phase.
        full_mu: The μ that the terms are given, if that is not the μ of the system's ellipses.
        spacing: The angle in which the nodes on an orbit are evenly spaced, as one of `SPACINGS`.
        groups: For each phase after the bodies' own, the terms that share it.
        resonance: An integer for each phase. All are zero if there is no resonance.
        sizes: The number of nodes on an orbit, and then that on the second axis of each family.
    """

    system: AnySystem
    gauge: Gauge
    cycles: dict[int, Cycle]
    full_mu: Array | None
    spacing: Any
    groups: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    resonance: tuple[int, ...] = eqx.field(static=True)
    order: int = eqx.field(static=True)
    sizes: tuple[int, ...] = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        system: AnySystem,
        gauge: Gauge,
        order: int,
        average_over: Any,
        resonance: Any,
        *times: Any,
        as_window: bool = False,
    ) -> Self:
        """From a user's arguments. With `as_window`, one period that is named alone carries all the terms along."""
        system._adapted(gauge)  # raises if the gauge cannot serve this system
        plain: Any = {"cycles": {}, "full_mu": None, "spacing": np.float64(HALF_WAY), "groups": (), "sizes": ()}
        blank = cls._unchecked(
            **plain, system=prepared(system, *times), gauge=gauge, resonance=(0,) * system.mu.size, order=int(order)
        )
        if average_over is None and resonance is None:
            return blank
        integers = _integers(resonance)
        cycles = blank._chosen(average_over, integers, _span(times), as_window and resonance is None)
        groups: list[list[int]] = []
        for k, cycle in cycles.items():
            if (group := next((each for each in groups if _agree(cycles[each[0]], cycle)), None)) is None:
                groups.append(group := [])
            group.append(k)
        ahead = [2 * np.pi / cycle.rate for cycle in cycles.values() if type(cycle).pose is Cycle.pose]
        system = prepared(blank.system, *times, *(t + period for t in times for period in ahead))
        theory = blank._replace(system=system, cycles=cycles, groups=tuple(map(tuple, groups)))
        return theory._replace(resonance=theory._by_phase(integers))

    @property
    def bodies(self) -> int:
        return self.system.mu.size

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the terms, and "gauge" if the gauge has a Φ even without them."""
        own = [term.perturbation.name for term in self.system.terms]
        return unique_names(own + ["gauge"] * (not self.gauge._vanishes_unperturbed))

    @property
    def body_names(self) -> tuple[str, ...]:
        return tuple(f"body {k + 1}" for k in range(self.bodies)) if self.system.mu.ndim else ("orbit",)

    @property
    def part_names(self) -> tuple[str, ...]:
        """All that has a small parameter. A share has an entry for each, which says how much of it takes part."""
        return self.names + (self.body_names if self.system.mu.ndim else ())

    @property
    def phase_names(self) -> tuple[str, ...]:
        return self.body_names + tuple(self.names[group[0]] for group in self.groups)

    @property
    def steady(self) -> tuple[int, ...]:
        """The terms that are not averaged over: any change of theirs in time counts as slow."""
        count = len(self.system.terms) + (not self.gauge._vanishes_unperturbed)
        return tuple(k for k in range(count) if k not in self.cycles)

    @property
    def families(self) -> tuple[Family, ...]:
        return _families(self.bodies, self.steady, self.groups, self.resonance)

    def angles(self, t: Array) -> Array:
        """The phases that follow the bodies' own."""
        return jnp.array([self.cycles[group[0]].angle(t) for group in self.groups], float)

    def period(self, k: int) -> Any:
        """That of term k, or None."""
        period = self.system.terms[k].perturbation._period(self._centre)
        return period if period is None or is_traced(period) or np.isfinite(period) else None

    @property
    def _centre(self) -> Array:
        own = self.system.mu if isinstance(self.system, System) else self.system.mus[0]
        return own if self.full_mu is None else self.full_mu

    def _chosen(self, over: Any, integers: dict[str, int], span: tuple[Any, Any], as_window: bool) -> dict[int, Cycle]:
        parts = [term.perturbation for term in self.system.terms]
        periodic = [k for k in range(len(parts)) if self.period(k) is not None]
        if isinstance(over, Perturbation) and not self._named(over, periodic):
            periods = [period for _, part in over.terms if (period := part._period(self._centre)) is not None]
            over = periods[0] if len(periods) == 1 else over
        if not (over is None or isinstance(over, str | Perturbation | Sequence)):
            rate = 2 * np.pi / as_positive(over, "average_over", unit="s")
            return dict.fromkeys(range(len(self.names)), Window(rate, 0.0))

        wanted = [] if over is None else [over] if isinstance(over, str | Perturbation) else list(over)
        chosen = {k for each in wanted for k in self._named(each, periodic, "average_over")}
        chosen |= {
            k for name in integers if name not in self.body_names for k in self._named(name, periodic, "resonance")
        }
        periods = [self.period(k) for k in chosen]
        chosen |= {k for k in periodic if any(_equal(self.period(k), period) for period in periods)}
        cycles: dict[int, Any] = {k: parts[k]._cycle(self._centre, *span) for k in sorted(chosen)}
        alone = isinstance(over, Perturbation) or (isinstance(over, str) and over != "all")
        if as_window and alone and type(lead := cycles[min(cycles)]).angle is Cycle.angle:
            cycles |= {k: Window(lead.rate, lead.start) for k in range(len(self.names)) if k not in cycles}
        return cycles

    def _named(self, wanted: Any, periodic: list[int], argument: str | None = None) -> list[int]:
        """The periodic terms that are meant. If there are none, that is an error in the named `argument`."""
        parts, names = [term.perturbation for term in self.system.terms], self.names
        if isinstance(wanted, Perturbation):
            found = [k for k in periodic if any(parts[k] is part for _, part in wanted.terms)]
        elif isinstance(wanted, str) and wanted == "all" and argument == "average_over":
            return periodic
        else:
            found = [k for k in periodic if isinstance(wanted, str) and wanted.casefold() == names[k].casefold()]
        if found or argument is None:
            return found
        shown, known = getattr(wanted, "name", wanted), ", ".join(repr(names[k]) for k in periodic) or "none"
        if argument == "resonance":
            raise ValueError(
                f"resonance names {shown!r:.60}, which is no phase. The phases are "
                f"{', '.join(map(repr, self.body_names))}, and each term that declares its period (here: {known})"
            )
        raise ValueError(
            f'average_over must be a period, "all", or the name of a term that declares its period (here: {known}), or '
            f"a list of such names, not {shown!r:.60}"
        )

    def _by_phase(self, integers: dict[str, int]) -> tuple[int, ...]:
        phases = [[name] for name in self.body_names] + [[self.names[k] for k in group] for group in self.groups]
        folded = {name.casefold(): value for name, value in integers.items()}
        found = tuple(sum(folded.get(name.casefold(), 0) for name in names) for names in phases)
        if integers and np.count_nonzero(found) < 2:
            raise ValueError(f"resonance must combine at least two different phases, but is {integers}")
        return found


class Window(Cycle):
    """A period that a user has given, which a term runs through whatever phase it may have of its own."""


@functools.cache
def _families(
    bodies: int, steady: tuple[int, ...], groups: tuple[tuple[int, ...], ...], resonance: tuple[int, ...]
) -> tuple[Family, ...]:
    everyone, resonant = tuple(range(bodies)), {k for k, integer in enumerate(resonance) if integer}
    kinds = [(group, [(i, bodies + k) for i in everyone]) for k, group in enumerate(groups)]
    kinds.append(((PULL,), [(i, j) for i in everyone for j in everyone if i != j]))
    families = [Family(steady, everyone, ())] if steady else []
    for members, pairs in kinds:
        if plain := [pair for pair in pairs if set(pair) != resonant]:
            families.append(Family(members, *map(tuple, zip(*plain, strict=True))))
        for i, j in (pair for pair in pairs if set(pair) == resonant):
            common = math.gcd(resonance[i], resonance[j])
            families.append(Family(members, (i,), (j,), (resonance[i] // common, resonance[j] // common)))
    return tuple(families)


def _integers(resonance: Any) -> dict[str, int]:
    if resonance is None:
        return {}
    if not isinstance(resonance, Mapping) or not all(
        isinstance(name, str) and isinstance(k, int | np.integer) and abs(int(k)) <= _LARGEST_INTEGER
        for name, k in resonance.items()
    ):
        raise ValueError(
            f"resonance must give a whole number, up to {_LARGEST_INTEGER} in size, for the name of each phase, as in "
            f'{{"orbit": 1, "gravity_field": -1}}, not {resonance!r:.80}'
        )
    return {name: int(k) for name, k in resonance.items()}


def _span(times: tuple[Any, ...]) -> tuple[Any, Any]:
    xp = jnp if is_transforming() and is_traced(times) else np
    known = xp.concatenate([xp.ravel(t) for t in times])
    return known.min(initial=known[0] if len(known) else 0), known.max(initial=known[0] if len(known) else 0)


def _agree(first: Cycle, second: Cycle) -> bool:
    """Terms with one period follow one body, and share its phase."""
    return first.rate is second.rate or _equal(first.rate, second.rate)


def _equal(first: Any, second: Any) -> bool:
    return not is_traced(first, second) and abs(float(first) / float(second) - 1) < 1e-12
