"""What is averaged, and over which phases.

The fast phases are the mean longitude of each body, and then the phase of each term whose period is averaged over.
The rates of a body are a sum of pieces, each of which depends on the body's own phase and on at most one other. So no
grid over all the phases is needed: each piece is sampled on a sheet of two axes.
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
"""The index that stands for the pull of another body of an `NBody`, where the index of a term is expected."""

_LARGEST_INTEGER = 256
"""The largest size of an integer in a resonance."""


class Family(NamedTuple):
    """Pieces that are computed together, because the same terms act in each on a sheet of the same shape."""

    members: tuple[int, ...]
    """The terms, as indices into `Theory.names`, or `PULL`."""
    own: tuple[int, ...]
    """For each piece, the body that is acted on."""
    other: tuple[int, ...]
    """For each piece, the index of its second phase in `Theory.phase_names`. It is empty for the steady terms."""
    ratio: tuple[int, int] | None = None
    """The integers of the body's phase and of the second phase, if these two alone make up the resonance."""


class Theory(Module):
    """A system and a gauge, with the choice of what to average.

    Attributes:
        cycles: The phase of each term that is averaged over, by the index of the term.
        full_mu: The user's μ, which the terms are still given if `monopole` has changed the system's, or None.
        spacing: The angle in which the nodes on an orbit are evenly spaced, as one of `SPACINGS`.
        groups: For each phase after the bodies' own, the indices of the terms that share it.
        resonance: An integer for each phase. All are zero if there is no resonance.
        order: The order of the theory in the small parameters, 1 or 2.
        sizes: The number of nodes on an orbit, and then the number of values of the second phase for each family.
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
        """Build the theory from a user's arguments, for use at these `times`. Its sizes are still to be chosen.

        With `as_window`, if `average_over` is one term that is not in a list, all the other terms are averaged over
        that term's period too, as `secular_rates` promises.
        """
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
        """The names of the terms, followed by "gauge" if the gauge has a Φ even without a perturbation."""
        own = [term.perturbation.name for term in self.system.terms]
        return unique_names(own + ["gauge"] * (not self.gauge._vanishes_unperturbed))

    @property
    def body_names(self) -> tuple[str, ...]:
        return tuple(f"body {k + 1}" for k in range(self.bodies)) if self.system.mu.ndim else ("orbit",)

    @property
    def part_names(self) -> tuple[str, ...]:
        """The names of all that has a small parameter: the `names`, and in an `NBody` the pull of each body."""
        return self.names + (self.body_names if self.system.mu.ndim else ())

    @property
    def phase_names(self) -> tuple[str, ...]:
        return self.body_names + tuple(self.names[group[0]] for group in self.groups)

    @property
    def steady(self) -> tuple[int, ...]:
        """The indices of the terms that have no averaged phase. Any change of theirs in time counts as slow."""
        count = len(self.system.terms) + (not self.gauge._vanishes_unperturbed)
        return tuple(k for k in range(count) if k not in self.cycles)

    @property
    def families(self) -> tuple[Family, ...]:
        return _families(self.bodies, self.steady, self.groups, self.resonance)

    def angles(self, t: Array) -> Array:
        """The values at the time `t` of the phases that belong to terms, and not to bodies."""
        return jnp.array([self.cycles[group[0]].angle(t) for group in self.groups], float)

    def period(self, k: int) -> Any:
        """The period of term k, or None if it has none."""
        period = self.system.terms[k].perturbation._period(self._centre)
        return period if period is None or is_traced(period) or np.isfinite(period) else None

    @property
    def _centre(self) -> Array:
        own = self.system.mu if isinstance(self.system, System) else self.system.mus[0]
        return own if self.full_mu is None else self.full_mu

    def _chosen(self, over: Any, integers: dict[str, int], span: tuple[Any, Any], as_window: bool) -> dict[int, Cycle]:
        """The phase of each term that `average_over` or `resonance` selects, or that has the period of such a term."""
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
        """The indices of the terms that `wanted` refers to, among the `periodic` ones, which declare a period.

        If there are none and `argument` is given, raise an error that blames the user's argument of that name.
        """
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
                f"resonance names {shown!r:.60}, which is not a phase. The phases are "
                f"{', '.join(map(repr, self.body_names))}, and each term that declares its period (here: {known})"
            )
        raise ValueError(
            f'average_over must be a period, "all", or the name of a term that declares its period (here: {known}), or '
            f"a list of such names, not {shown!r:.60}"
        )

    def _by_phase(self, integers: dict[str, int]) -> tuple[int, ...]:
        """Turn the integers of a resonance, given by name, into one integer for each phase."""
        phases = [[name] for name in self.body_names] + [[self.names[k] for k in group] for group in self.groups]
        folded = {name.casefold(): value for name, value in integers.items()}
        found = tuple(sum(folded.get(name.casefold(), 0) for name in names) for names in phases)
        if integers and np.count_nonzero(found) < 2:
            raise ValueError(f"resonance must combine at least two different phases, but is {integers}")
        return found


class Window(Cycle):
    """The phase that runs through a period which the user has given. It replaces any phase of the term's own."""


@functools.cache
def _families(
    bodies: int, steady: tuple[int, ...], groups: tuple[tuple[int, ...], ...], resonance: tuple[int, ...]
) -> tuple[Family, ...]:
    """Group the pieces into families, with the steady one first. A resonant piece is a family by itself."""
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
    """The earliest and the latest of all these times."""
    xp = jnp if is_transforming() and is_traced(times) else np
    known = xp.concatenate([xp.ravel(t) for t in times])
    return known.min(initial=known[0] if len(known) else 0), known.max(initial=known[0] if len(known) else 0)


def _agree(first: Cycle, second: Cycle) -> bool:
    """Whether two cycles have the same rate. Their terms are then taken to follow one body, and share its phase."""
    return first.rate is second.rate or _equal(first.rate, second.rate)


def _equal(first: Any, second: Any) -> bool:
    return not is_traced(first, second) and abs(float(first) / float(second) - 1) < 1e-12
