"""The numbers that the page shows."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from elements import ElementSet, Kepler, State
from gauges import Gauge
from lagrange_runtime import warn

from .. import PropagationError, System, Trajectory, propagate
from .._dynamics.format import readable_unit
from .._perturbations.base import unique_names
from ..plot._style import gauge_styles, radius_of_view

_REVOLUTIONS = 20
_FRAMES = 600
_ALL_FRAMES = 15_000
"""Over all the gauges and strengths. This keeps the page under 8 MB."""
_BETWEEN = 4
"""The points of the path to a frame."""


def page_data(
    system: System,
    initial: ElementSet,
    times: np.ndarray,
    gauges: Sequence[Gauge],
    strengths: Sequence[float],
    si: bool,
    options: dict[str, Any],
) -> dict[str, Any]:
    """At every strength the body starts from the same physical state."""
    t0 = options.get("t0", 0)
    start = propagate(system, initial, [t0], **options).state(0)
    first, last = times.min(), min(times.max(), times.min() + _REVOLUTIONS * _period(start, system.mu))
    frames = min(_FRAMES, _ALL_FRAMES // ((len(gauges) + 1) * len(strengths)))
    dense, notes = np.linspace(first, last, frames * _BETWEEN + 1), []
    if last < times.max():
        notes.append(f"Only the first {_REVOLUTIONS} periods of the initial conic are shown.")

    runs = {}
    for strength in strengths:
        scaled = system._replace(perturbation=system.perturbation and strength * system.perturbation)
        try:
            path = propagate(scaled, start, dense, **{k: v for k, v in options.items() if k != "initial_gauge"})
            runs[strength] = path, [_description(path, gauge) for gauge in gauges]
        except ValueError as error:
            if strength == 1 or len(strengths) == 1:
                raise
            cause = "its run fails" if isinstance(error, PropagationError) else "a gauge has no elements there"
            notes.append(f"The strength {strength:g} is left out, since {cause}.")
            warn(f"the strength {strength:g} is left out: {error}", UserWarning)
    if not runs:
        raise ValueError("the run fails at every one of the strengths: give smaller ones")

    def unit(name: str, size: float) -> tuple[str, float]:
        return readable_unit(size, name, si)

    own = min(runs, key=lambda strength: abs(strength - 1))
    reach, names = radius_of_view(runs[own][0].position), unique_names([gauge.name for gauge in gauges])
    return {
        "mu": float(system.mu),
        "times": _encoded(dense[::_BETWEEN]),
        "between": _BETWEEN,
        "own": list(runs).index(own),
        "notes": " ".join(notes),
        "units": {
            "time": unit("s", (last - first) / 2),
            "length": unit("m", reach),
            "speed": unit("m/s", float(np.linalg.norm(start.velocity))),
        },
        "gauges": [
            {"name": name, "colour": style["color"]} for name, style in zip(names, gauge_styles(names), strict=True)
        ],
        "runs": [
            {
                "strength": strength,
                "reach": radius_of_view(path.position),
                "position": _encoded(path.position, "<f4"),
                "velocity": _encoded(path.velocity[::_BETWEEN]),
                "gauges": descriptions,
            }
            for strength, (path, descriptions) in runs.items()
        ],
    }


def _description(path: Trajectory, gauge: Gauge) -> dict[str, str]:
    """Φ and Kepler's elements at each frame."""
    phi = np.asarray(path.velocity) - np.asarray(path.to(State, gauge).velocity)
    return {"phi": _encoded(phi[::_BETWEEN]), "elements": _encoded(path.to(Kepler, gauge).as_vector()[::_BETWEEN])}


def _period(state: State, mu: Any) -> float:
    binding = 2 / np.linalg.norm(state.position) - np.sum(np.square(state.velocity)) / float(mu)
    return 2 * np.pi / np.sqrt(float(mu) * binding**3) if binding > 0 else np.inf


def _encoded(values: Any, kind: str = "<f8") -> str:
    return base64.b64encode(np.asarray(values, kind).tobytes()).decode()
