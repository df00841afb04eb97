"""Where averaging holds: errors before it, and warnings after it."""

import itertools
import math
from typing import Any

import numpy as np

from elements import ElementSet, State
from elements.internal import first_index, located
from lagrange_runtime import as_positive, warn

from .._dynamics.diagnosis import diagnose, explain
from .._dynamics.equations import AnySystem
from .._dynamics.status import Status
from .._dynamics.system import System
from .._perturbations.base import Perturbation, ValidityWarning

_SLOW = 10
"""The fewest revolutions in a period of the perturbation for it to count as slow."""
_STRONG = 0.3
_HIGHEST_HARMONIC = 16


def require_order(order: Any) -> None:
    if isinstance(order, bool) or order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, not {order!r}")


def require_fast_angle(x: ElementSet) -> None:
    if not x.fast_angle:
        raise ValueError(
            f"{type(x).__name__} names no fast_angle to average over: convert the values to a set that does, as in "
            "x.to(Equinoctial, mu) or x.to(Kepler, mu)"
        )


def require_one_body(system: AnySystem, what: str) -> System:
    if not isinstance(system, System):
        raise ValueError(f"{what} is for one body, not for an NBody: prescribe the others as ThirdBody perturbations")
    return system


def bound_periods(conics: State, mu: Any) -> np.ndarray:
    """The period of each orbit. Raises for the first that has none."""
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


def period_of(average_over: Any, system: AnySystem) -> Any:
    """A number as it is, or the declared period of a perturbation, or of the term with that name."""
    if not isinstance(average_over, str | Perturbation):
        return as_positive(average_over, "average_over", unit="s")
    if isinstance(average_over, str):
        parts = [term.perturbation for term in system.terms if term.perturbation.name == average_over]
    else:
        parts = [term.perturbation for term in average_over.terms]
    periods = [period for part in parts if (period := part._period(_centre(system))) is not None]
    if len(periods) != 1:
        names = ", ".join(name for name, _ in _declared(system)) or "none"
        raise ValueError(f"average_over must be a period, or one term that declares its period (here: {names})")
    return as_positive(periods[0], "the period that is averaged over")


def require_finite(values: Any, system: AnySystem, gauge: Any, conics: State, t: Any) -> None:
    """`values` has a row for each member of the batch."""
    if (finite := np.isfinite(values).all(axis=-1)).all():
        return
    index = first_index(~finite)
    conic, t = conics[index], np.broadcast_to(t, finite.shape)[index]
    if status := Status(int(diagnose(system, gauge, conic, t, 0.0))):
        cause = explain(status, State, gauge, conic, system)
    else:
        cause = "the perturbation or the gauge is not finite somewhere on the orbit, or is too strong to average"
    raise ValueError(f"there is no average{located(index)}: {cause}")


def warn_of_limits(system: AnySystem, periods: np.ndarray, strength: Any, order: int, over: Any = None) -> None:
    """`over` is the period that is averaged over besides the orbit's."""
    if (strength := float(np.nan_to_num(strength).max(initial=0))) > _STRONG:
        _warn(f"the perturbation is not small: it changes the elements by {strength:.2g} within a revolution")
    longest = periods.max(initial=0)
    for name, period in _declared(system):
        cycles = 0.5 if over is None else float(over / period)
        averaged = cycles > 0.5 and abs(cycles - round(cycles)) < 1e-6
        if period < _SLOW * longest and not (averaged and order == 1):
            _warn(
                f"the period of {name!r}, {period:.6g}, is too short to count as slow beside the orbit's, "
                f"{longest:.6g}. Only first-order secular_rates with average_over={name!r} can average over it"
            )
    if over is not None:
        if order == 2 and over < _SLOW * longest:
            _warn(f"the period {over:.6g} is too short beside the orbit's, {longest:.6g}, for the second order")
        _warn_of_resonance(periods, np.asarray(over), strength, "the orbit and the period that is averaged over")
    for first, second in itertools.combinations(range(system.mu.size), 2):
        _warn_of_resonance(periods[..., first], periods[..., second], strength, f"bodies {first + 1} and {second + 1}")


def _warn_of_resonance(first: np.ndarray, second: np.ndarray, strength: float, what: str) -> None:
    """A resonance is about √strength wide, and narrower at each higher order."""
    for k, m in itertools.product(range(1, _HIGHEST_HARMONIC + 1), repeat=2):
        width = max(1e-3, 3 * math.sqrt(strength) / 2 ** (k + m - 1))
        if (abs(k / first - m / second) * np.maximum(first, second) < width).any():
            _warn(f"{what} are resonant, with periods near {k}:{m}, and the average leaves the resonant terms out")
            return


def _declared(system: AnySystem) -> list[tuple[str, Any]]:
    periods = ((term.perturbation.name, term.perturbation._period(_centre(system))) for term in system.terms)
    return [(name, period) for name, period in periods if period is not None]


def _centre(system: AnySystem) -> Any:
    return system.mu if isinstance(system, System) else system.mus[0]


def _warn(message: str) -> None:
    warn(message, ValidityWarning)
