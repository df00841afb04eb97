"""The canonical gauge, reached from the Lagrangian."""

import equinox as eqx
from jax import Array

from ._base import Drive, Dynamics, Gauge
from ._solve import fixed_offset


class GeneralisedLagrange(Gauge):
    """The canonical gauge, computed from the Lagrangian: Φ = −∂ΔL/∂v (Efroimsky & Goldreich, equation 30).

    ΔL is the perturbation of the Lagrangian, and the derivative is taken at the true velocity. A theorem says that this
    equals `Canonical`. The two are computed by separate routes, so that their agreement tests it.

    With `exact=False` the derivative is taken at the conic's velocity g, as in textbooks. That is a different gauge:
    the orbit is still exact, but the elements are canonical only to first order.
    """

    exact: bool = eqx.field(default=True, static=True)

    couples_bodies = True
    _vanishes_unperturbed = True

    @property
    def name(self) -> str:  # type: ignore[override]
        return "generalised-lagrange" if self.exact else "truncated-lagrange"

    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        def excess(v: Array) -> Array:
            return dynamics.lagrangian_gradient(r, v, t)[1]

        return fixed_offset(excess, g) if self.exact and dynamics.has_momentum_excess else -excess(g)

    def drive(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Drive:
        if not self.exact:
            return super().drive(dynamics, r, g, t)
        phi = self.phi(dynamics, r, g, t)
        v = g + phi
        return Drive(phi, dynamics.lagrangian_gradient(r, v, t)[0] + dynamics.generalised_force(r, v, t))

    def keplerian_velocity(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        if not self.exact:
            return super().keplerian_velocity(dynamics, r, v, t)
        return v + dynamics.lagrangian_gradient(r, v, t)[1]
