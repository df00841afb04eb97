"""The gauge-general planetary equations, for one orbit."""

import jax.numpy as jnp
from jax import Array

from elements import ElementSet, State
from gauges import Gauge

from ._system import System


def planetary_equations(system: System, gauge: Gauge, x: ElementSet, t: Array) -> tuple[Array, Array]:
    """The Keplerian and the perturbed rates of the coordinates.

    The perturbed rates δ satisfy f_C δ = Φ and g_C δ = q. The gauge supplies (Φ, q) and knows no element set; the
    set solves for δ and knows no gauge.
    """
    conic = x.to_state(system.mu, t)
    phi, q = gauge.drive(system, conic.position, conic.velocity, t)
    return x._keplerian_rates(system.mu, t), x._variation(phi, q, system.mu, t)


def physical_state(system: System, gauge: Gauge, conic: State, t: Array) -> State:
    """(r, g) → (r, v)."""
    return State(conic.position, conic.velocity + gauge.phi(system, conic.position, conic.velocity, t))


def conic_state(system: System, gauge: Gauge, state: State, t: Array) -> State:
    """(r, v) → (r, g). NaN if the gauge is not a function of the point."""
    g = gauge.keplerian_velocity(system, state.position, state.velocity, t)
    return State(state.position, g * jnp.where(gauge.is_single_valued(system, state.position, g, t), 1.0, jnp.nan))
