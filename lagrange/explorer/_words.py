"""What the page says of a system and its gauges."""

import tomllib
from importlib.resources import files
from typing import Any

import numpy as np

from gauges import Canonical, Energy, Gauge, GeneralisedLagrange

from .. import System
from .._scenarios.scenario import example_path

_TERMS = {
    "accelerated_frame": "the acceleration of the origin",
    "de_sitter": "de Sitter's relativistic precession",
    "drag": "the drag of an atmosphere",
    "gravity_field": "the uneven gravity of the central body",
    "j2": "the flattening of the central body (J2)",
    "lense_thirring": "the dragging of frames by the central body's spin (Lense-Thirring)",
    "magnetic_field": "the Lorentz force of a uniform magnetic field",
    "power_law": "a central force that is a power of the distance",
    "poynting_robertson": "the drag of light (Poynting-Robertson)",
    "radiation": "the pressure of sunlight",
    "rotating_frame": "the Coriolis and centrifugal forces of turning axes",
    "schwarzschild": "general relativity's correction for the central mass (Schwarzschild)",
    "third_body": "the pull of a third body",
    "thrust": "the thrust of an engine",
    "yukawa": "a Yukawa force, which fades exponentially with distance",
    "zonal": "the zonal harmonics of the central body's gravity",
}
_AXES = {"spin": "spin axis", "pole": "spin axis", "field": "magnetic field", "rate": "rotation of the axes"}
"""The parameters of the built-in perturbations that are directions in space, and the label of each."""


def example_caption(scenario_text: str) -> str | None:
    """The caption of the bundled example that has this text. An edited copy has none, since it might be untrue."""
    captions = tomllib.loads(files(__package__).joinpath("captions.toml").read_text("utf-8"))
    same = (name for name in captions if example_path(name).read_text("utf-8").split() == scenario_text.split())
    return captions.get(next(same, ""))


def system_caption(system: System) -> str:
    """The caption of a page that was given none."""
    names = dict.fromkeys(term.perturbation.name for term in system.terms)
    if not names:
        return "A body orbits a point mass. Nothing perturbs it, so its path is a single conic."
    *others, last = (_TERMS.get(name, f"the term named “{name}”") for name in names)
    causes = f"{', by '.join(others)}, and by {last}" if others else last
    return f"A body orbits a central mass, and is perturbed by {causes}."


def gauge_meaning(gauge: Gauge) -> str:
    """The end of a sentence that begins with the gauge's name."""
    if isinstance(gauge, GeneralisedLagrange) and not gauge.exact:
        return "makes g the body's momentum per unit mass, but only to first order in the perturbation."
    if isinstance(gauge, Canonical | GeneralisedLagrange):
        return "makes g the body's momentum per unit mass, which is not v if the Lagrangian depends on the velocity."
    if isinstance(gauge, Energy):
        return "gives the conic the body's total energy, with that of the perturbing potential included."
    return "has a Φ that was defined for this problem."


def axes_of(system: System) -> list[dict[str, Any]]:
    """The fixed directions that the perturbation singles out."""
    found: dict[str, np.ndarray] = {}
    for _, part in system.terms:
        vectors = [(label, getattr(part, name, None)) for name, label in _AXES.items()]
        vectors.append(("spin axis", getattr(getattr(part, "rotation", None), "angular_velocity", None)))
        for label, vector in vectors:
            if part.name in _TERMS and getattr(vector, "shape", None) == (3,) and np.asarray(vector).any():
                found.setdefault(label, np.asarray(vector))
    return [{"label": label, "direction": (axis / np.linalg.norm(axis)).tolist()} for label, axis in found.items()]
