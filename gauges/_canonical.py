"""The canonical gauge, reached from the Hamiltonian."""

from jax import Array

from ._base import Drive, Dynamics, Gauge


class Canonical(Gauge):
    """The canonical gauge, in which the velocity g along the conic is the momentum p per unit mass.

    It has Φ = ∂ΔH/∂p, where ΔH is the perturbation of the Hamiltonian (Efroimsky & Goldreich, equation 72). Hamiltonian
    perturbation theory works in this gauge without saying so, and in it Delaunay's elements obey Hamilton's equations.
    It is the osculating gauge unless ΔH depends on the momentum.
    """

    name = "canonical"
    couples_bodies = True
    _vanishes_unperturbed = True

    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        return dynamics.hamiltonian_gradient(r, g, t)[1]

    def drive(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Drive:
        by_position, phi = dynamics.hamiltonian_gradient(r, g, t)
        return Drive(phi, dynamics.generalised_force(r, g + phi, t) - by_position)

    def keplerian_velocity(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        return v + dynamics.lagrangian_gradient(r, v, t)[1]
