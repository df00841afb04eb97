"""Ready systems for satellites of the Earth and for bodies about the Sun."""

import os
from typing import Any

import numpy as np

from lagrange_runtime import as_numbers, is_traced, warn

from .._dynamics.system import System
from .._files.formats.icgem import read_gravity
from .._files.gravity import GravityModel
from .._perturbations.base import Perturbation, ValidityWarning
from .._perturbations.relativity import LenseThirring, Schwarzschild
from ..bodies import EARTH
from ..sky import MU
from ..sky._ephemeris import body_name
from ..sky._time import reference_at
from ._earth import EarthField
from ._radiation import RadiationPressure
from ._solar_system import DeSitter, Planet, SolidTide

_K2 = 0.3
_PLANETS = ("Mercury", "Venus", "Earth-Moon Barycenter", "Mars", "Jupiter", "Saturn", "Uranus", "Neptune")

_LOW_DEGREES = {
    (2, 0): (-4.841651438e-04, 0),
    (2, 1): (-2.066155091e-10, 1.384413891e-09),
    (2, 2): (2.439383573e-06, -1.400273704e-06),
    (3, 0): (9.571612071e-07, 0),
    (3, 1): (2.030462010e-06, 2.482004159e-07),
    (3, 2): (9.047878948e-07, -6.190054752e-07),
    (3, 3): (7.213217571e-07, 1.414349262e-06),
    (4, 0): (5.399658666e-07, 0),
    (4, 1): (-5.361573894e-07, -4.735673465e-07),
    (4, 2): (3.505016240e-07, 6.624800263e-07),
    (4, 3): (9.908567667e-07, -2.009567236e-07),
    (4, 4): (-1.885196330e-07, 3.088038821e-07),
}
"""The normalised coefficients C and S of EGM2008 (Pavlis et al. 2008), which is tide-free, by degree and order."""


def earth_system(
    epoch: Any,
    *,
    gravity: str | os.PathLike[str] | GravityModel | None = None,
    degree: int = 20,
    area_to_mass: Any = 0,
    reflectivity: Any = 1,
) -> System:
    """A satellite of the Earth, in the GCRS and SI units, with the time in seconds from `epoch`.

    It has the gravity field, the Sun, the Moon and their solid tides, sunlight, and the three terms of relativity.
    It leaves out drag, ocean tides, the pole tide and the Earth's own radiation. The Earth's orientation is
    interpolated between daily values, so it lacks the sub-daily variations, and it lacks the celestial pole offsets.

    Args:
        epoch: An astropy `Time`, or UTC text.
        gravity: An ICGEM file, or its model. Without one, EGM2008 to degree 4 is used, with a warning.
        degree: The highest degree and order, if the model reaches so far.
        area_to_mass: The satellite's cross-section divided by its mass, in m²/kg, for the pressure of sunlight.
        reflectivity: The coefficient C_R of that pressure, which is 1 for a body that absorbs all the light.
    """
    reference = reference_at(epoch, "Earth", "GCRS")
    model = (
        _bundled()
        if gravity is None
        else gravity
        if isinstance(gravity, GravityModel)
        else read_gravity(gravity, degree=degree)
    )
    if abs(model.mu / EARTH.mu - 1) > 1e-3:
        raise ValueError(f"the field {model.name!r} has μ = {model.mu:.6g}, and is not the Earth's")
    terms: list[Perturbation] = [EarthField(model.tide_free(_K2), epoch, degree)]
    if gravity is None and degree > 4:
        warn(
            "with no gravity file, the field is the bundled EGM2008 to degree 4: pass gravity= for more",
            ValidityWarning,
        )
    terms += [Planet(body, epoch) for body in ("Sun", "Moon")]
    terms += [SolidTide(body, epoch, _K2, model.radius) for body in ("Sun", "Moon")]
    if is_traced(area_to_mass) or as_numbers(area_to_mass, "area_to_mass", unit="m2/kg", shape=()):
        terms.append(RadiationPressure(epoch, area_to_mass, reflectivity))
    terms += [Schwarzschild(), LenseThirring(EARTH.spin), DeSitter(epoch)]
    return System(model.mu, sum(terms[1:], terms[0]), reference=reference).prepare(0, 0)


def solar_system(epoch: Any, *, body: str | None = None) -> System:
    """A body about the Sun, in the ICRF and SI units, with the time in seconds of TDB from `epoch`.

    It has the eight planets of DE440 and the Sun's Schwarzschild term. `body` names a planet to leave out, whose μ is
    added to the Sun's. The Earth stands for the barycentre of the Earth and the Moon.
    """
    if (own := planet_named(body)) is None and body is not None:
        raise ValueError(f"body must be one of the eight planets, such as 'Mercury', or None, not {body!r:.60}")
    terms = sum((Planet(name, epoch, "Sun") for name in _PLANETS if name != own), Schwarzschild() * 1)
    return System(MU["Sun"] + MU.get(own or "", 0), terms, reference=reference_at(epoch, "Sun", "ICRF")).prepare(0, 0)


def planet_named(text: Any) -> str | None:
    name = body_name(str(text)).removesuffix(" Barycenter")
    return "Earth-Moon Barycenter" if name in ("Earth", "Earth-Moon") else name if name in _PLANETS else None


def _bundled() -> GravityModel:
    coefficients = np.zeros((2, 5, 5))
    for (l, m), pair in ({(0, 0): (1, 0)} | _LOW_DEGREES).items():
        coefficients[:, l, m] = pair
    return GravityModel("EGM2008 to degree 4", 3.986004415e14, 6_378_136.3, "tide_free", coefficients)
