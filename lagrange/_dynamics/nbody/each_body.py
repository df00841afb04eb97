"""The adapter that applies a gauge, written for one orbit, to each body of an `NBody`."""

from typing import Any

import jax
from jax import Array

from gauges import Drive, Gauge

from ..._perturbations.base import Perturbation
from ..system import System


class Member(System):
    """One body's system, with the acceleration `pull` from the other bodies added."""

    pull: Array

    def __init__(self, mu: Array, perturbation: Perturbation | None, pull: Array) -> None:
        self.mu, self.perturbation, self.pull, self.reference = mu, perturbation, pull, None

    def generalised_force(self, r: Array, v: Array, t: Array) -> Array:
        """Q, with the pull added after multiplying it by the mass matrix, so that it adds exactly `pull` to ΔF."""
        inertia = jax.jvp(lambda v: self.lagrangian_gradient(r, v, t)[1], (v,), (self.pull,))[1]
        return super().generalised_force(r, v, t) + self.pull + inertia


class EachBody(Gauge):
    """A gauge that applies `gauge` to each body of an `NBody` separately."""

    gauge: Gauge

    couples_bodies = True

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.gauge.name

    def phi(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        return self._each(self.gauge.phi, dynamics, r, g, t)

    def drive(self, dynamics: Any, r: Array, g: Array, t: Array) -> Drive:
        return self._each(self.gauge.drive, dynamics, r, g, t)

    def keplerian_velocity(self, dynamics: Any, r: Array, v: Array, t: Array) -> Array:
        return self._each(self.gauge.keplerian_velocity, dynamics, r, v, t)

    def admissibility(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        return self._each(self.gauge.admissibility, dynamics, r, g, t).min()

    def is_single_valued(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        return self._each(self.gauge.is_single_valued, dynamics, r, g, t).all()

    @staticmethod
    def _each(method: Any, dynamics: Any, r: Array, g: Array, t: Array) -> Any:
        return jax.vmap(method, (0, 0, 0, None))(dynamics._members(r), r, g, t)
