"""The N-body problem relative to its central body."""

from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from gauges import Gauge
from gauges.internal import fixed_offset
from lagrange_runtime import Module, as_array, is_traced

from ..._perturbations.base import Perturbation, Term
from ..system import System, prepared
from .each_body import EachBody, Member


class NBody(Module):
    """Point masses that attract one another, in place of a `System`.

    `mus` lists their gravitational parameters. The first is the centre's, and the others may be zero. Elements describe
    the other bodies relative to the centre, with one entry for each on their last axis. Body k moves on a conic with μ
    = `mus[0] + mus[k]`. In the canonical gauge these are the canonical heliocentric elements, in which the conic's
    velocity is the body's barycentric momentum divided by its reduced mass.

    A `perturbation` gives each body the acceleration that it would get if it were alone, with no reaction on the
    others.

    >>> NBody([1, 1e-3, 3e-4]).mu.tolist()
    [1.001, 1.0003]
    """

    mus: Array
    perturbation: Perturbation | None

    has_momentum_excess = True
    reference = None

    def __init__(self, mus: Any, perturbation: Perturbation | None = None) -> None:
        self.mus = as_array(mus, "mus", unit="m3/s2")
        if self.mus.ndim != 1 or len(self.mus) < 2:
            raise ValueError(f"mus must list the centre and at least one body, but has shape {self.mus.shape}")
        if not is_traced(self.mus) and (np.asarray(self.mus)[0] <= 0 or (np.asarray(self.mus) < 0).any()):
            raise ValueError(f"mus must be positive for the centre, and not negative for a body, but is {self.mus}")
        self.perturbation = System(1, perturbation).perturbation

    @property
    def mu(self) -> Array:
        """The gravitational parameter of each body's own conic, which is the centre's plus the body's."""
        return self.mus[0] + self.mus[1:]

    @property
    def terms(self) -> tuple[Term, ...]:
        """The parts of the added perturbation, as in `System.terms`."""
        return self.perturbation.terms if self.perturbation else ()

    def prepare(self, t_min: Any, t_max: Any) -> Self:
        """Return a copy in which any tables cover these times, as `System.prepare` does."""
        return prepared(self, t_min, t_max)

    def energy(self, state: State) -> Array:
        """Return the total energy about the barycentre, times Newton's constant, for states such as `path.state()`."""
        r, v = self._barycentric(state)
        first, second = np.triu_indices(len(self.mus), 1)
        products, gaps = self.mus[first] * self.mus[second], r[..., first, :] - r[..., second, :]
        binding = products / jnp.where(products > 0, jnp.linalg.norm(gaps, axis=-1), 1.0)
        return (v**2).sum(axis=-1) @ self.mus / 2 - binding.sum(axis=-1)

    def angular_momentum(self, state: State) -> Array:
        """Return the total angular momentum about the barycentre, times Newton's constant, for the same states."""
        return self.mus @ jnp.cross(*self._barycentric(state))

    def perturbing_acceleration(self, r: Array, v: Array, t: Array) -> Array:
        return self._mutual_acceleration(r) + self._each(System.perturbing_acceleration, r, v, t)

    def generalised_force(self, r: Array, v: Array, t: Array) -> Array:
        """Return the rate at which the added perturbation changes each momentum, apart from the gradient of ΔL."""
        if not self.terms:
            return jnp.zeros(r.shape)
        forces = jax.vmap(Member.generalised_force, (0, 0, 0, None))(self._members(r), r, v, t)
        own = self._each(System.perturbing_acceleration, r, v, t)
        return forces - self._mutual_acceleration(r) + self._recoil(own)

    def lagrangian_gradient(self, r: Array, v: Array, t: Array) -> tuple[Array, Array]:
        by_position, excess = self._each(System.lagrangian_gradient, r, v, t)
        return by_position + self._per_reduced_mass(self._direct_pull(r)), excess + self._recoil(v)

    def hamiltonian_gradient(self, r: Array, p: Array, t: Array) -> tuple[Array, Array]:
        """Return ∂ΔH/∂r and ∂ΔH/∂p for Poincaré's heliocentric Hamiltonian, with a row for each body.

        The first holds the direct pulls between the bodies. The second is Σ βⱼ pⱼ/m₀ over the other bodies, where βⱼ is
        a reduced mass and m₀ is the mass of the centre.
        """
        if System(1, self.perturbation).has_momentum_excess:
            phi = fixed_offset(lambda v: self.lagrangian_gradient(r, v, t)[1], p)
        else:
            phi = (1 - jnp.eye(len(r))) @ ((self.mus[1:] / self.mu)[:, None] * p)
        by_position = self._each(System.lagrangian_gradient, r, p + phi, t)[0]
        return -by_position - self._per_reduced_mass(self._direct_pull(r)), phi

    def _direct_pull(self, r: Array) -> Array:
        """The acceleration Σ μⱼ (rⱼ − r)/|rⱼ − r|³ of each body by the others, without the centre.

        Each pair is computed once.
        """
        first, second = np.triu_indices(len(r), 1)
        if not len(first):
            return jnp.zeros(r.shape)
        tails, heads, mus = jnp.array(np.eye(len(r))[first]), jnp.array(np.eye(len(r))[second]), self.mus[1:]
        gaps = (heads - tails) @ r
        squares = (gaps**2).sum(axis=1)
        squares = jnp.where(((heads + tails) @ mus > 0) | (squares > 0), squares, 1.0)  # massless bodies may coincide
        strengths = tails.T * (heads @ mus) - heads.T * (tails @ mus)
        return strengths @ (gaps * (1 / (squares * jnp.sqrt(squares)))[:, None])

    def _mutual_acceleration(self, r: Array) -> Array:
        """The direct pulls, less the centre's fall towards the other bodies."""
        squares = (r**2).sum(axis=1)
        on_centre = (self.mus[1:] / (squares * jnp.sqrt(squares)))[:, None] * r
        return self._direct_pull(r) - (1 - jnp.eye(len(r))) @ on_centre

    def _recoil(self, v: Array) -> Array:
        """Each body's barycentric momentum divided by its reduced mass, less its relative velocity `v`."""
        others = 1 - jnp.eye(len(v))
        mus, total = self.mus[1:], self.mus.sum()
        own = mus * (others @ mus) / (self.mus[0] * total)
        return own[:, None] * v - self._per_reduced_mass(others @ (mus[:, None] * v)) / total

    def _per_reduced_mass(self, per_mass: Array) -> Array:
        """Convert a vector per unit of each body's mass to one per unit of its reduced mass."""
        return (self.mu / self.mus[0])[:, None] * per_mass

    def _barycentric(self, state: State) -> tuple[Array, Array]:
        self._require_bodies(state, "state")
        vectors = jnp.insert(state.as_vector(), 0, 0.0, axis=-2)
        vectors -= (self.mus @ vectors / self.mus.sum())[..., None, :]
        return vectors[..., :3], vectors[..., 3:]

    def _each(self, method: Any, r: Array, v: Array, t: Array) -> Any:
        return jax.vmap(lambda mu, r, v: method(System(mu, self.perturbation), r, v, t))(self.mu, r, v)

    def _members(self, r: Array) -> Member:
        """Each body's own system, under the pull of the others at the positions `r`."""
        return jax.vmap(lambda mu, pull: Member(mu, self.perturbation, pull))(self.mu, self._mutual_acceleration(r))

    def _adapted(self, gauge: Gauge) -> Gauge:
        if gauge._refusal_of_bodies:
            raise ValueError(gauge._refusal_of_bodies)
        return gauge if gauge.couples_bodies else EachBody(gauge)

    def _potential(self, names: tuple[str, ...] | None, r: Array, t: Array) -> Array:
        raise ValueError("the bodies of an NBody have no disturbing function in common")

    @property
    def _masses(self) -> Array:
        return self.mus[1:]

    def _require_bodies(self, x: Any, name: str) -> None:
        if x.shape[-1:] != (count := len(self.mus) - 1,):
            raise ValueError(
                f"{name} must hold the {count} bodies after the centre on its last axis, but has the batch shape "
                f"{x.shape}. The centre itself is left out: give the others relative to it"
            )

    def _mass_regularity(self, r: Array, v: Array, t: Array) -> Array:
        return self._each(System._mass_regularity, r, v, t).min()

    def _warn_of_concerns(self, states: State) -> bool:
        if is_traced(self, states) or not self.terms:
            return False
        return any(System(mu, self.perturbation)._warn_of_concerns(states[..., k]) for k, mu in enumerate(self.mu))
