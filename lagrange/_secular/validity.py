"""The limits of averaging: errors for what cannot be averaged, and warnings for an average that is doubtful."""

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from elements import ElementSet, State
from elements.internal import first_index, located
from lagrange_runtime import warn

from .._dynamics.diagnosis import diagnose, explain
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._perturbations.base import ValidityWarning
from .survey import Survey
from .theory import Theory
from .torus import Orbit

STRONG = 0.3
"""Averaging has broken down if the elements (ln a, f, g, h, k) change by more than this in a radian of a phase."""
TRUSTED = 0.01
"""The largest `error` that draws no warning."""

_SLOW, _SLOW_BESIDE_PERIOD = 10, 20
"""A term's period counts as slow if it spans at least `_SLOW` revolutions, and `_SLOW_BESIDE_PERIOD` of the longest
other period that is averaged over. By the second rule, a year is not slow beside a month."""
_HASTY = 0.3
"""The haste above which there is a warning. For comparison, a tide whose period is ten revolutions has one of 0.2."""
_FELT = 0.01
"""The amplitude of a resonant angle, in radians, from which that resonance is named as a cause of a large error."""
_HIGHEST_HARMONIC = 16
"""The largest integer in the ratios of periods that `_near_ratio` tries."""


def require_order(order: Any) -> None:
    if isinstance(order, bool) or order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, not {order!r}")


def require_fast_angle(x: ElementSet) -> None:
    if not x.fast_angle:
        raise ValueError(
            f"{type(x).__name__} names no fast_angle to average over: convert the values to a set that does, as in "
            "x.to(Equinoctial, mu) or x.to(Kepler, mu)"
        )


def bound_periods(conics: State, mu: Any) -> np.ndarray:
    """The period of each orbit. Raise a `ValueError` for the first that is unbound or radial."""
    r, g, mu = np.asarray(conics.position), np.asarray(conics.velocity), np.asarray(mu)
    inverse_a = 2 / np.linalg.norm(r, axis=-1) - (g**2).sum(axis=-1) / mu
    e = np.sqrt(np.maximum(1 - (np.cross(r, g) ** 2).sum(axis=-1) / mu * inverse_a, 0))
    if (unbound := e > 1 - 1e-14).any():
        index = first_index(unbound)
        raise ValueError(
            f"averaging needs a bound orbit, with e < 1, but this one{located(index)} is unbound or radial: "
            f"e = {e[index]:.6g}. Use propagate or rates"
        )
    return 2 * np.pi / np.sqrt(mu * inverse_a**3)


def require_finite(values: Any, system: AnySystem, gauge: Any, conics: State, t: Any) -> None:
    """Raise a `ValueError` that names the cause, unless all the `values` are finite. They have a row for each orbit."""
    shape = conics.shape[: len(conics.shape) - system.mu.ndim]
    if (finite := np.isfinite(values).all(axis=tuple(range(1, np.ndim(values)))).reshape(shape)).all():
        return
    index = first_index(~finite)
    conic, t = conics[index], np.reshape(t, shape)[index]
    if status := Status(int(diagnose(system, gauge, conic, t, 0.0))):
        cause = explain(status, State, gauge, conic, system)
    else:
        cause = "the perturbation or the gauge is not finite somewhere on the orbit, or is too strong to average"
    raise ValueError(f"there is no average{located(index)}: {cause}")


def require_terms(terms: Any, theory: Theory, orbits: Orbit, conics: State, found: Survey) -> None:
    """Raise a `ValueError` unless the periodic terms are finite. It blames a resonance, if one is near."""
    if not np.isfinite(terms).all():
        periods = bound_periods(conics, theory.system.mu).reshape(-1, theory.bodies)
        if reasons := list(_resonances(theory, periods, found, 1.0)):
            raise ValueError(f"there are no mean elements: {'; and '.join(reasons)}")
        require_finite(terms, theory.system, theory.gauge, conics, orbits.t)


def warn_of_limits(theory: Theory, periods: np.ndarray, found: Survey, error: Any = 0.0) -> None:
    """Warn once, of every reason to distrust the average. `periods` has a row of the bodies' periods for each orbit."""
    periods, strength = periods.reshape(-1, theory.bodies), float(np.nan_to_num(found.strength).max(initial=0))
    if not len(periods):
        return
    reasons = [*_unsuitable_phases(theory, periods, found), *_resonances(theory, periods, found, error)]
    if strength > STRONG:
        reasons.insert(
            0, f"the perturbation is not small: it changes the elements by {strength:.2g} within a revolution"
        )
    if (error := np.max(error)) > TRUSTED:
        remedy = "order=2 or propagate" if theory.order == 1 else "propagate"
        reasons.append(
            f"the orders that are left out are worth about {error:.2g} of the mean rates: check with {remedy}"
        )
    if reasons:
        warn("; and ".join(dict.fromkeys(reasons)), ValidityWarning)


def _unsuitable_phases(theory: Theory, periods: np.ndarray, found: Survey) -> Iterator[str]:
    """Yield a complaint for steady terms that change quickly, and for each averaged phase that advances too slowly."""
    averaged = {name: float(period) for name, period in _cycle_periods(theory).items()}
    longest = max([periods.max(), *averaged.values()])
    limit, hasty = max(_SLOW * periods.max(), _SLOW_BESIDE_PERIOD * max(averaged.values(), default=0)), []
    for k in range(len(theory.system.terms)):
        if (period := theory.period(k)) is not None and period < limit:
            cycles = float(2 * np.pi / theory.cycles[k].rate / period) if k in theory.cycles else 0.5
            if abs(cycles - round(cycles)) > 1e-6 or not round(cycles):
                hasty.append(f"{theory.names[k]!r}, {float(period):.6g}")
    if hasty:
        yield (
            f"the period of {', and of '.join(hasty)}, is too short to count as slow beside the longest period "
            f'that is averaged over, {longest:.6g}: name the term in average_over, or pass average_over="all"'
        )
    elif (haste := np.max(found.haste)) > _HASTY:
        yield (
            f"a term that is not averaged over changes at {haste:.2g} times the mean motion, too quickly to count as "
            "slow: declare its period=, and name it in average_over"
        )
    pace = np.linalg.norm(np.nan_to_num(found.drift[..., 1:5]), axis=-1).max()
    for name, period in averaged.items():
        if pace * period > 2 * np.pi * STRONG:
            yield (
                f"the orbit changes too much within the period of {name!r}, {period:.6g}, to be averaged over it: "
                "leave that term out of average_over"
            )


def _resonances(theory: Theory, periods: np.ndarray, found: Survey, error: Any) -> Iterator[str]:
    """Yield a complaint for each resonance that is near and has not been declared.

    A resonance is found either from a strong harmonic in the survey, or from two periods in a ratio of small integers.
    """
    held = {theory.names[k]: theory.period(k) for k in theory.steady if k < len(theory.system.terms)}
    quick = {
        name: float(period) for name, period in held.items() if period is not None and period < _SLOW * periods.max()
    }
    columns = [*periods.T, *(np.full(len(periods), period) for period in (_cycle_periods(theory) | quick).values())]
    resonant, ratios = {k for k, integer in enumerate(theory.resonance) if integer}, {}
    for first, second in itertools.combinations(range(len(columns)), 2):
        if {first, second} != resonant and (first < theory.bodies or theory.order == 2):
            ratios[first, second] = _near_ratio(columns[first], columns[second], np.nan_to_num(found.strength).max())
    pairs = [pair for each in theory.families if not each.ratio for pair in zip(each.own, each.other, strict=False)]
    for pair, rows in zip(pairs, np.nan_to_num(np.swapaxes(found.resonances, 0, 1)), strict=True):
        amplitude, *integers = rows[rows[:, 0].argmax()]
        if amplitude > (_FELT if np.max(error) > TRUSTED else STRONG) and all(integers):
            ratios[min(pair), max(pair)] = tuple(abs(round(k)) for k in integers[:: 1 if pair[0] < pair[1] else -1])
    for (first, second), ratio in ratios.items():
        if ratio:
            k, m = (integer // math.gcd(*ratio) for integer in ratio)
            names = [json.dumps((*theory.phase_names, *quick)[j]) for j in (first, second)]
            planets = second < theory.bodies
            what = f"bodies {first + 1} and {second + 1}" if planets else "the phases {} and {}".format(*names)
            argument = f"{{{names[0]}: {-k if planets else k}, {names[1]}: {m if planets else -m}}}"
            yield (
                f"{what} are resonant, with periods near {k}:{m}, and the average leaves the resonant terms out: pass "
                f"resonance={argument} to keep them"
            )


def _near_ratio(first: np.ndarray, second: np.ndarray, strength: float) -> tuple[int, int] | None:
    """Small integers (k, m) such that the periods `first` and `second` are near k:m for some orbit, or None.

    The relative width of a resonance is taken to be about √strength, and to halve with each unit of k + m.
    """
    k, m = np.indices((_HIGHEST_HARMONIC, _HIGHEST_HARMONIC)).reshape(2, -1, 1) + 1
    widths = np.maximum(1e-3, 3 * math.sqrt(strength) / 2.0 ** (k + m - 1))
    near = np.flatnonzero((abs(k / first - m / second) * np.maximum(first, second) < widths).any(axis=1))
    return (int(k[near[0], 0]), int(m[near[0], 0])) if len(near) else None


def _cycle_periods(theory: Theory) -> dict[str, Any]:
    return {theory.names[group[0]]: 2 * np.pi / theory.cycles[group[0]].rate for group in theory.groups}
