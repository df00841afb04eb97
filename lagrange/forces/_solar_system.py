"""What the Sun, the Moon and the planets do to an orbit about another body. Time is in seconds from `epoch`."""

from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from elements.internal import norm

from .. import constants
from .._perturbations.base import Perturbation
from .._perturbations.cycle import Cycle, Passing
from .._perturbations.third_body import tide
from ..bodies import EARTH
from ..sky import MU, Track
from ..sky._mean_orbits import MeanOrbit, period_of


class Tracking(Perturbation):
    """A perturbation that follows a body of the ephemeris."""

    track: eqx.AbstractVar[Track]

    def prepare(self, t_min: float, t_max: float) -> Self:
        track = self.track.prepare(t_min, t_max)
        return self if track is self.track else eqx.tree_at(lambda own: own.track, self, track)

    def _period(self, mu: Array) -> Any:
        return period_of(self.track)

    def _cycle(self, mu: Array, t_min: Any, t_max: Any) -> Cycle | None:
        return None if period_of(self.track) is None else MeanOrbit.of(self.track, t_min, t_max)

    def _at_pose(self, pose: Array, t: Array) -> Perturbation:
        return self._replace(track=_PassingBody(pose[:3], pose[3:], t, self.track.body))


class _PassingBody(Passing):
    body: str = eqx.field(static=True)


class Planet(Tracking):
    """The pull of a body of the ephemeris DE440, such as "Moon" or "Jupiter", minus its pull on the centre."""

    track: Track
    mu: Array

    def __init__(self, body: str, epoch: Any, centre: str = "Earth") -> None:
        self.track = Track(body, centre, epoch)
        self.mu = _strength(self.track)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.track.body.casefold().replace("-moon barycenter", "")

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self.mu * tide(r, self.track(t))


class SolidTide(Tracking):
    """The attraction of the tidal bulge that another body raises on the centre.

    The disturbing function is R = k₂ μ′ radius⁵ P₂(cos ψ)/(s³r³). Here k₂ is the centre's Love number, μ′ and s are the
    other body's gravitational parameter and position, and ψ is the angle between s and r. The bulge does not lag. It
    includes the permanent tide, so use it with a tide-free gravity field (IERS Conventions 2010, section 6.2).
    """

    track: Track
    mu: Array
    k2: Array
    radius: Array

    units: ClassVar = {"k2": "", "radius": "m"}

    def __init__(self, body: str, epoch: Any, k2: Any = 0.3, radius: Any = EARTH.radius, centre: str = "Earth") -> None:
        self.track, self.k2, self.radius = (
            Track(body, centre, epoch),
            self._checked("k2", k2),
            self._positive("radius", radius),
        )
        self.mu = _strength(self.track)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.track.body.casefold()}_tide"

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        s = self.track(t)
        inverse = 1 / (norm(r) * norm(s))
        return self.k2 * self.mu * self.radius**5 * inverse**3 * (1.5 * (r @ s * inverse) ** 2 - 0.5)


class DeSitter(Tracking):
    """The geodetic precession of an orbit that is carried round the Sun with its centre.

    The force is 2 Ω × v, from the Lagrangian ΔL = −v · (Ω × r). The angular velocity is Ω = (γ + ½) μ☉ (s × ṡ)/(c²s³),
    where s is the position of the Sun and μ☉ is its gravitational parameter (IERS Conventions 2010, section 10.3).
    """

    track: Track
    gamma: Array

    name = "de_sitter"
    units: ClassVar = {"gamma": ""}

    def __init__(self, epoch: Any, gamma: Any = 1, centre: str = "Earth") -> None:
        self.track, self.gamma = Track("Sun", centre, epoch), self._checked("gamma", gamma)

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        s, motion = jax.jvp(self.track, (t,), (jnp.ones_like(t),))
        turning = (self.gamma + 0.5) * MU["Sun"] / constants.SPEED_OF_LIGHT**2 * jnp.cross(s, motion) / norm(s) ** 3
        return -v @ jnp.cross(turning, r)


def _strength(track: Track) -> Array:
    if (name := track.body) not in MU and (name := name.removesuffix(" Barycenter")) not in MU:
        raise ValueError(f"{track.body!r} has no mass: choose from {', '.join(MU)}")
    return jnp.asarray(MU[name], float)
