"""The numbers that the page shows. The page itself works out every conic and element from r, v and Φ."""

import base64
import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from elements import ElementSet, State
from gauges import Energy, Gauge, Osculating
from lagrange_runtime import warn

from .. import PropagationError, System, Trajectory, UniformMagneticField, propagate
from .._dynamics.agreement import why_gauges_agree
from .._dynamics.format import _LADDERS
from .._perturbations.base import unique_names
from ..plot._geometry import direction, enlargement, inverse_axis, is_rounding, length, round_factor, telling_index
from ..plot._style import gauge_styles
from ._words import axes_of, gauge_meaning

_REVOLUTIONS = 20
_FRAMES = 2001
"""The number of times on the page, which gives at least a hundred to each revolution.

With the most gauges and strengths that are allowed, it keeps the page under 8 MB.
"""
_SLIDER_ENDS = (2.0, 1.75, 1.5, 1.25, 1.2, 1.1, 1.05)
"""The factors s of Φ at which the gauge slider may end. It ends at the first one at which the conic is sound."""
_GROWTH = 3
"""A conic is sound while its least 1/a and angular momentum exceed those at s = 0 or 1 divided by this factor."""
_TRIANGLE = 0.6
"""The triangle of the velocities shows Φ enlarged to at most this fraction of v."""


class _Run(NamedTuple):
    """The motion at one strength, with the Φ of each gauge."""

    r: np.ndarray
    v: np.ndarray
    phis: list[np.ndarray]


def page_data(
    system: System,
    initial: ElementSet,
    times: np.ndarray,
    gauges: Sequence[Gauge],
    strengths: Sequence[float],
    only_sound: bool,
    si: bool,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Compute all that the page shows. At every strength the body starts from the same physical state.

    With `only_sound`, a strength is left out if it would turn an ellipse into an open conic.
    """
    start, mu = propagate(system, initial, [options.get("t0", 0)], **options).state(0), float(system.mu)
    binding = float(inverse_axis(np.asarray(start.position), np.asarray(start.velocity), mu))
    period = 2 * np.pi / np.sqrt(mu * binding**3) if binding > 0 else np.inf
    dense = np.linspace(times.min(), min(times.max(), times.min() + _REVOLUTIONS * period), _FRAMES)
    notes = [f"Only the first {_REVOLUTIONS} periods of the initial conic are shown."] * bool(dense[-1] < times.max())
    notes.append(why_gauges_agree(system, gauges))
    options = {name: value for name, value in options.items() if name != "initial_gauge"}

    gauges, runs = [gauge for gauge in gauges if type(gauge) is not Osculating], dict[float, _Run]()
    if only_sound and not all(gauge._vanishes_unperturbed for gauge in gauges):
        strengths = [1.0]  # such a gauge does not follow the perturbation, and may have been built for this one
    for strength in sorted(strengths, key=lambda strength: (strength == 0, abs(strength - 1))):
        scaled = system._replace(perturbation=system.perturbation and strength * system.perturbation)
        try:
            path = propagate(scaled, start, dense, **options)
            run = _Run(np.asarray(path.position), np.asarray(path.velocity), [_phi(path, gauge) for gauge in gauges])
        except ValueError as error:
            if strength == 1 or len(strengths) == 1:
                raise
            cause = "its run fails" if isinstance(error, PropagationError) else "a gauge has no elements there"
            notes.append(f"The strength {strength:g} is left out, since {cause}.")
            warn(f"the strength {strength:g} is left out: {error}", UserWarning)
            continue
        if not runs:
            gauges, run = _with_effect(path, gauges, run, notes)
        elif only_sound and _is_bound(runs[1], mu) and not _is_bound(run, mu):
            notes.append(f"The strength {strength:g} is left out, since a conic would stop being an ellipse.")
            continue
        runs[strength] = run
    if not runs:
        raise ValueError("the run fails at every one of the strengths: give smaller ones")

    own_strength, own = next(iter(runs.items()))
    if not np.cross(own.r[0], own.v[0]).any():
        raise ValueError("the motion is radial, so it has no conic to draw: give the body some speed across the radius")
    factor, names = enlargement(*own, mu), unique_names([gauge.name for gauge in gauges])
    osculating, *styles = gauge_styles(["osculating", *names])
    return {
        "mu": mu,
        "times": _encoded(dense),
        "own": sorted(runs).index(own_strength),
        "opening": telling_index(own.r, own.v, [factor * phi for phi in own.phis], mu),
        "notes": " ".join(filter(None, notes)),
        "units": {unit: [*ladder.items()] for unit, ladder in _LADDERS.items() if si or unit == "rad"},
        "axes": axes_of(system),
        "showsHamilton": any(isinstance(term.perturbation, UniformMagneticField) for term in system.terms),
        "osculating": osculating["color"],
        "gauges": [
            {
                "name": names[k],
                "meaning": gauge_meaning(gauge),
                "colour": styles[k]["color"],
                "dashes": [] if (dashes := styles[k]["linestyle"]) == "-" else dashes[1],
                "end": min(_slider_end(run.r, run.v, run.phis[k], mu) for run in runs.values()),
                "triangle": round_factor(_TRIANGLE / (length(own.phis[k]) / length(own.v)).max()),
            }
            for k, gauge in enumerate(gauges)
        ],
        "runs": [
            {
                "strength": strength,
                "enlargement": min(factor, enlargement(*run, mu)),
                "r": _encoded(run.r),
                "v": _encoded(run.v),
                "phis": [*map(_encoded, run.phis)],
            }
            for strength, run in sorted(runs.items())
        ],
    }


def _phi(path: Trajectory, gauge: Gauge) -> np.ndarray:
    return np.asarray(path.velocity) - np.asarray(path.to(State, gauge).velocity)


def _with_effect(path: Trajectory, gauges: list[Gauge], run: _Run, notes: list[str]) -> tuple[list[Gauge], _Run]:
    """Keep the gauges whose Φ is not zero. If none is left, the slider gets the energy gauge, where that has a Φ."""
    kept = [(gauge, phi) for gauge, phi in zip(gauges, run.phis, strict=True) if not is_rounding(phi, run.v)]
    if idle := [gauge.name for gauge, phi in zip(gauges, run.phis, strict=True) if is_rounding(phi, run.v)]:
        notes.append(f"The slider does not offer the {' or '.join(idle)} gauge, whose Φ is zero on this path.")
    if idle and not kept and path.system.terms:
        with contextlib.suppress(ValueError):  # the energy gauge does not exist on a nearly radial orbit
            if not is_rounding(phi := _phi(path, Energy()), run.v):
                kept = [(Energy(), phi)]
                notes.append("It leads to the energy gauge instead.")
    return [gauge for gauge, _ in kept], run._replace(phis=[phi for _, phi in kept])


def _is_bound(run: _Run, mu: float) -> bool:
    return all((inverse_axis(run.r, run.v - phi, mu) > 0).all() for phi in (0, *run.phis))


def _slider_end(r: np.ndarray, v: np.ndarray, phi: np.ndarray, mu: float) -> float:
    """The largest factor s of Φ up to which an ellipse neither opens nor collapses into a line."""

    def least(s: float) -> np.ndarray:
        g = v - s * phi
        return np.array([inverse_axis(r, g, mu).min(), (np.cross(r, g) * direction(np.cross(r, v))).sum(axis=-1).min()])

    usual = np.minimum(least(0), least(1))
    sound = (end for end in _SLIDER_ENDS if ((least(end) > usual / _GROWTH) | (usual <= 0)).all())
    return next(sound, _SLIDER_ENDS[-1])


def _encoded(values: Any) -> str:
    return base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
