"""The contact gauge, reached from the Hamiltonian."""

from jax import Array

from ._base import Drive, Dynamics, Gauge


class Canonical(Gauge):
    """Φ = ∂ΔH/∂p, in which [C, C] Ċ = −∂ΔH/∂C (Efroimsky & Goldreich, equation 72).

    Hamiltonian perturbation theory works in this gauge without saying so. It equals `GeneralisedLagrange` by a
    theorem; the two are computed by separate routes, so that their agreement tests it.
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
