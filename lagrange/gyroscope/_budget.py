"""The precession along one trajectory, term by term."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Kepler, State
from elements.internal import norm
from lagrange_runtime import as_numbers, is_transforming

from .. import constants
from .._dynamics.arguments import require
from .._dynamics.format import html_table
from .._propagation.along import Integrand
from .._propagation.execute import Report
from .._propagation.trajectory import Trajectory
from ..bodies import EARTH, SUN, Body
from ._means import span_of
from ._moments import earth_model
from ._precession import Field
from ._sources import MovingBody, Source, source_of
from ._transport import carry

_OBLIQUITY = np.radians(23.4393)


def sun_and_moon() -> dict[str, Source]:
    """Return the Sun and the Moon as sources, on their mean ellipses about the Earth, in its equatorial axes.

    Both are at their pericentres at t = 0. The Moon is put in the ecliptic, which is the mean plane of its orbit.
    """
    sun = Kepler(constants.AU, 0.0167086, _OBLIQUITY, 0, np.radians(282.94), 0)
    moon = Kepler(3.844e8, 0.0549, _OBLIQUITY, 0, 0, 0)
    return {"Sun": MovingBody(SUN.mu, sun, EARTH.mu), "Moon": MovingBody(4.9028e12, moon, EARTH.mu)}


@dataclasses.dataclass(frozen=True, eq=False)
class Budget:
    """Each term's share of a gyroscope's precession, in NumPy arrays.

    The terms "geodetic" and "frame dragging" are those of a spherical body, on the ellipse that has the trajectory's
    plane and its means of r and 1/r. Each correction for J2 is the whole effect minus that term, and so includes the
    bending of the orbit.

    Attributes:
        times: The output times of the trajectory.
        angles: For each term, the integral of its angular velocity since the start, in radians, of shape (T, 3).
        rates: For each term, the mean angular velocity, in radians per unit of time.
    """

    times: np.ndarray
    angles: dict[str, np.ndarray]
    rates: dict[str, np.ndarray]

    def drift(self, right_ascension: Any, declination: Any) -> dict[str, np.ndarray]:
        """The mean rates at which a spin that points to a guide star drifts north and east."""
        return {name: rate @ drift_axes(right_ascension, declination) for name, rate in self.rates.items()}

    def _repr_html_(self) -> str:
        rows = [[name, *rate] for name, rate in self.rates.items()]
        return html_table("The mean precession, in radians per unit time", [["term", *"xyz"], *rows])


def drift_axes(right_ascension: Any, declination: Any) -> np.ndarray:
    """Return two columns, whose products with Ω are the northward and eastward drifts of a spin s, Ω × s.

    They are the unit vectors to the west and to the north, at the guide star.
    """
    ra = as_numbers(right_ascension, "right_ascension", unit="rad", shape=())
    if abs(dec := as_numbers(declination, "declination", unit="rad", shape=())) > np.pi / 2:
        raise ValueError(f"declination must lie in [−π/2, π/2], but is {dec:g}. Angles are in radians")
    return np.array(
        [[np.sin(ra), -np.cos(ra), 0], [-np.sin(dec) * np.cos(ra), -np.sin(dec) * np.sin(ra), np.cos(dec)]]
    ).T


class _Terms(Integrand):
    """The integrands of a budget.

    The rows are the body's geodetic and Lense-Thirring rates, three rows for the geometry of the orbit, the frame
    dragging of each of the `models`, and the total precession due to each of the `others`.
    """

    field: Field
    models: tuple[Source, ...]
    others: tuple[Source, ...]
    spin: Array

    def rates(self, state: State, t: Array, load: Array | None) -> Array:
        def precession(source: Source) -> Array:
            return eqx.tree_at(lambda field: field.source, self.field, source).precession(state, t)

        normal, r = jnp.cross(state.position, state.velocity), norm(state.position) / self.field.source.reference_radius
        normal /= norm(normal) + 1e-300
        geometry = [normal, self.spin - 3 * (self.spin @ normal) * normal, jnp.array([r, 1 / r, 0])]
        terms = [precession(model)[1] for model in self.models] + [
            precession(other).sum(axis=0) for other in self.others
        ]
        return jnp.vstack([self.field.precession(state, t), *geometry, *terms])


def budget(
    body: Body,
    path: Trajectory,
    gamma: Any = 1,
    alpha: Any = 1,
    *,
    others: Mapping[str, Source] | None = None,
    G: Any = constants.G,
    c: Any = constants.SPEED_OF_LIGHT,
    progress: Report | None = None,
) -> Budget:
    """Split the precession of a gyroscope along one trajectory into its causes, and return a `Budget`.

    The terms are the geodetic precession and the frame dragging of a spherical `body`, their corrections for J2, and
    one for each of the `others`, which are further sources by name. The corrections to frame dragging need the body's
    spin and rotation rate. The other keywords are those of `precession`.
    """
    require(body, Body, "body", "a Body, such as bodies.EARTH")
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    if is_transforming() or path.position.ndim > 2:
        raise ValueError("a budget is a report on one orbit: for several, or under jit, use mean_precession")
    field, others = Field.of(body, gamma, alpha, G, c), {name: source_of(s, G=G) for name, s in (others or {}).items()}
    modelled = "AB" if body.j2 and body.rotation_rate and np.asarray(body.spin).any() else ""
    terms = _Terms(field, tuple(earth_model(model, body, G=G) for model in modelled), tuple(others.values()), body.spin)
    ends = span_of(path)
    loads = np.asarray(carry(terms, field, path, np.append(path.times, ends), progress))
    geodetic, dragging, normal, dipole, distances, *rest = np.moveaxis(loads, 1, 0)

    angles = {"geodetic": geodetic, "frame dragging": dragging}
    if body.j2:
        per_normal, per_dipole = _on_ellipse(field, (distances[-1] - distances[-2]) / np.ptp(ends))
        angles = {"geodetic": per_normal * normal, "geodetic, J2": geodetic - per_normal * normal}
        angles["frame dragging"] = spherical = per_dipole * dipole if modelled else dragging
        angles |= {
            f"frame dragging, J2, model {name}": whole - spherical for name, whole in zip(modelled, rest, strict=False)
        }
    angles |= dict(zip(others, rest[len(modelled) :], strict=True))
    rates = {name: (angle[-1] - angle[-2]) / np.ptp(ends) for name, angle in angles.items()}
    return Budget(np.asarray(path.times), {name: angle[:-2] for name, angle in angles.items()}, rates)


def _on_ellipse(field: Any, means: np.ndarray) -> tuple[float, float]:
    """Return a spherical body's geodetic and frame-dragging rates, averaged over a Kepler ellipse.

    They are the factors of the orbit's normal k and of S − 3 (S · k) k, where S is the body's spin. The ellipse follows
    from the `means` of r and 1/r, since ⟨r⟩⟨1/r⟩ = 1 + e²/2.
    """
    (mean, mean_inverse, _), source = means, field.source
    a, eta_squared = float(source.radius) / mean_inverse, 3 - 2 * mean * mean_inverse
    if eta_squared <= 0:
        raise ValueError("the J2 corrections need a bound orbit, followed for some revolutions: use mean_precession")
    mean_motion = np.sqrt(field.alpha * source.mu / a**3)
    geodetic = (field.alpha / 2 + field.gamma) * source.mu * mean_motion / (field.c**2 * a * eta_squared)
    return float(geodetic), float((field.alpha + field.gamma) / 4 * source.G / (field.c**2 * a**3 * eta_squared**1.5))
