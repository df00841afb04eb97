"""Lagrange's own gauge."""

import jax.numpy as jnp
from jax import Array

from ._base import Drive, Dynamics, Gauge


class Osculating(Gauge):
    """The usual gauge, Φ = 0, in which the conic has the body's true velocity and so is tangent to the path."""

    name = "osculating"
    couples_bodies = True
    _vanishes_unperturbed = True

    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        return jnp.zeros(r.shape)

    def drive(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Drive:
        return Drive(jnp.zeros(r.shape), dynamics.perturbing_acceleration(r, g, t))

    def keplerian_velocity(self, dynamics: Dynamics, r: Array, v: Array, t: Array) -> Array:
        return v
