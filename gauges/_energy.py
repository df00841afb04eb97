"""The gauge whose conic has the orbit's total energy."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from elements.internal import kepler_acceleration

from ._base import Drive, Dynamics, Gauge


class Energy(Gauge):
    """The gauge in which the conic has the body's total energy, including that of the perturbation.

    It has Φ = g_t (√(1 + 2R/g_t²) − 1), where g_t is the part of the conic's velocity g across the radius, and R(r, t)
    is the disturbing function. Then g²/2 − μ/r = v²/2 − μ/r − R, so the semi-major axis is constant in a static field.
    The elements change almost linearly with time, and a covariance of them stays true for a long time. With
    `AlternateEquinoctial` they are the generalised equinoctial elements of Baù, Hernando-Ayuso & Bombardelli (2021).

    R is summed over the named `terms`, such as ["j2"], and by default over all that have a disturbing function. If
    there is none, this is the osculating gauge. A term that has breakpoints, such as a burn that starts or stops, never
    counts, because Φ would jump with it. The gauge does not exist where the true velocity has v_t² ≤ 2R, as on a nearly
    radial orbit in a strong potential, nor for an `NBody`.

    >>> Energy().name, Energy(["moon", "j2"]).name
    ('energy', 'energy(j2, moon)')
    """

    terms: tuple[str, ...] | None = eqx.field(static=True)

    _vanishes_unperturbed = True
    _refusal_of_bodies = (
        "the energy gauge is for one body in a given potential, and the bodies of an NBody have no energies of their "
        "own: use Osculating() or Canonical()"
    )
    _where_inadmissible = (
        "it does not exist where the motion is so nearly radial that the squared speed across the radius is below "
        "twice the size of the disturbing function. Use Osculating(), or name weaker terms"
    )

    def __init__(self, terms: str | Sequence[str] | None = None) -> None:
        names: Any = [terms] if isinstance(terms, str) else terms
        if names is not None and not (
            isinstance(names, Sequence | set | frozenset) and all(isinstance(name, str) for name in names)
        ):
            raise ValueError(f'terms must be a list of the names of terms, such as ["j2"], not {terms!r:.80}')
        self.terms = None if names is None else tuple(sorted(set(names)))

    @property
    def name(self) -> str:  # type: ignore[override]
        """The name in the label of this gauge's elements. It lists any terms that were named."""
        return "energy" if self.terms is None else f"energy({', '.join(self.terms)})"

    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        return _boost(r, g, dynamics._potential(self.terms, r, t))

    def keplerian_velocity(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        return v + self._offset(dynamics, r, v, t)

    def drive(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Drive:
        """Return Φ and q = ΔF − dΦ/dt. No linear system is solved, since Φ is a known function of r, v and t."""
        phi = self.phi(dynamics, r, g, t)
        v = g + phi
        force = dynamics.perturbing_acceleration(r, v, t)
        motion = v, kepler_acceleration(r, dynamics.mu) + force, jnp.ones_like(t)
        return Drive(phi, force + jax.jvp(lambda *point: self._offset(dynamics, *point), (r, v, t), motion)[1])

    def admissibility(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        """Return the smaller of s² and 1/s², with s = v_t/g_t. The eigenvalues of I + ∂Φ/∂g are 1, s and 1/s."""
        squared = 1 + _across(r, g, dynamics._potential(self.terms, r, t))[1]
        return jnp.maximum(jnp.minimum(squared, 1 / squared), 0.0)

    def _offset(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        """Return g − v = −Φ, as a function of the true velocity."""
        return _boost(r, v, -dynamics._potential(self.terms, r, t))


def _boost(r: Array, velocity: Array, energy: Array) -> Array:
    """The change of a velocity, across the radius, that adds this kinetic energy. A tiny change keeps its digits."""
    across, ratio = _across(r, velocity, energy)
    return across * (ratio / (1 + jnp.sqrt(1 + ratio)))


def _across(r: Array, velocity: Array, energy: Array) -> tuple[Array, Array]:
    """The velocity across the radius, and `energy` divided by the kinetic energy of that part, with 0/0 taken as 0."""
    across = jnp.cross(jnp.cross(r, velocity), r) / (r @ r)
    squared = across @ across
    return across, 2 * energy / jnp.where((squared == 0) & (energy == 0), 1.0, squared)
