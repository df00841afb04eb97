"""What a gauge is, and all that it may know about the perturbation."""

import abc
from typing import ClassVar, NamedTuple, Protocol

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from elements import Label
from elements.internal import kepler_acceleration
from lagrange_runtime import Module

from ._solve import fixed_offset, regularity, solve_near_identity


class Dynamics(Protocol):
    """A perturbed Kepler problem, per unit mass, as a gauge sees it. `lagrange.System` is one.

    `lagrange.NBody` is another. Its vectors have a row for each body, and its gradients are per unit reduced mass.
    """

    @property
    def mu(self) -> Array: ...

    @property
    def has_momentum_excess(self) -> bool:
        """Whether the momentum may differ from the velocity. It is false if ∂ΔL/∂v is known to be zero."""

    def perturbing_acceleration(self, r: Array, v: Array, t: Array) -> Array:
        """Return ΔF, the whole acceleration other than the attraction of the centre."""

    def generalised_force(self, r: Array, v: Array, t: Array) -> Array:
        """Return Q, the sum of the forces that were given without a Lagrangian or a Hamiltonian."""

    def lagrangian_gradient(self, r: Array, v: Array, t: Array) -> tuple[Array, Array]:
        """Return ∂ΔL/∂r and ∂ΔL/∂v, where ΔL is the perturbation of the Lagrangian."""

    def hamiltonian_gradient(self, r: Array, p: Array, t: Array) -> tuple[Array, Array]:
        """Return ∂ΔH/∂r and ∂ΔH/∂p, where ΔH is the perturbation of the Hamiltonian and p is the momentum."""

    def _potential(self, names: tuple[str, ...] | None, r: Array, t: Array) -> Array:
        """R, the disturbing function of the named terms, or of all. A term that has breakpoints does not count."""


class Drive(NamedTuple):
    """The two vectors through which the perturbation and the gauge enter the planetary equations.

    The position changes as ṙ = g + `phi`. The conic's velocity changes as ġ = a_K + `q`, where a_K is the attraction of
    the centre.
    """

    phi: Array
    q: Array


class Gauge(Module):
    """A split of the velocity, v = g + Φ, into the motion g along a conic and the conic's own change Φ.

    A subclass sets `name` and writes `phi`, for one orbit. It may override the other methods with shorter routes.
    """

    name: eqx.AbstractVar[str]

    couples_bodies: ClassVar[bool] = False
    """Whether, among N bodies, the methods take all at once. Otherwise the gauge applies to each body alone."""

    _vanishes_unperturbed: ClassVar[bool] = False
    """Whether Φ is known to be zero without a perturbation, so that the gauge needs no small parameter of its own."""

    _refusal_of_bodies: ClassVar[str | None] = None
    """Why the gauge cannot serve an `NBody`, if it cannot."""

    _where_inadmissible: ClassVar[str] = (
        "I + ∂Φ/∂g is singular, or v = g + Φ has no unique solution for g. Choose a milder Φ, with period 2π in any "
        "angles that it uses"
    )
    """The cause and the remedy, for the error at a point where the gauge fails."""

    @abc.abstractmethod
    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        """Return Φ at the position `r` and the time `t`, where the velocity along the conic is `g`."""

    def drive(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Drive:
        """Return Φ and q = ΔF − dΦ/dt, where ΔF is the perturbing force.

        q solves (I + Φ_g) q = ΔF − Φ_r v − Φ_g a_K − Φ_t, in which a subscript of Φ denotes a partial derivative, and
        a_K is the attraction of the centre.
        """
        phi, change = jax.linearize(lambda *point: self.phi(dynamics, *point), r, g, t)
        v = g + phi
        known = change(v, kepler_acceleration(r, dynamics.mu), jnp.ones_like(t))
        phi_g = jax.jacfwd(lambda dg: change(jnp.zeros_like(r), dg, jnp.zeros_like(t)))(g)
        return Drive(phi, solve_near_identity(phi_g, dynamics.perturbing_acceleration(r, v, t) - known))

    def keplerian_velocity(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        """Return the velocity g along the conic, for a body with the true velocity `v`."""
        return v + fixed_offset(lambda g: self.phi(dynamics, r, g, t), v)

    def admissibility(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        """Return how far I + ∂Φ/∂g is from singular: about one for a mild gauge, and zero for an inadmissible one."""
        return regularity(jax.jacfwd(lambda g: self.phi(dynamics, r, g, t))(g))

    def is_single_valued(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        """Return False if Φ would jump each time that an angle passes a whole turn, which would kick the orbit."""
        return jnp.array(True)

    @property
    def label(self) -> Label:
        """The label of instantaneous elements in this gauge."""
        return Label(self.name)
