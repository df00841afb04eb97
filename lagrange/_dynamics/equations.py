"""The gauge-general planetary equations, for one orbit or for one group of bodies."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from elements import ElementSet, State
from gauges import Gauge
from lagrange_runtime import compiled

from .nbody.group import each_body, members
from .nbody.system import NBody
from .system import System

AnySystem = System | NBody


def planetary_equations(system: AnySystem, gauge: Gauge, x: Any, t: Array) -> tuple[Array, Array]:
    """The Keplerian and the perturbed rates of the coordinates.

    The perturbed rates δ satisfy f_C δ = Φ and g_C δ = q. Here f_C and g_C are the derivatives of the conic's position
    and velocity with respect to the elements C. The gauge supplies (Φ, q) and knows no element set; the set solves for
    δ and knows no gauge.
    """
    conic = x.to_state(system.mu, t)
    drive = system._adapted(gauge).drive(system, conic.position, conic.velocity, t)
    return _in_set(members(x), *drive, system.mu, t)


@compiled  # it knows no perturbation, so one trace serves them all
def _in_set(x: ElementSet, phi: Array, q: Array, mu: Array, t: Array) -> tuple[Array, Array]:
    def solve(mu: Array, x: ElementSet, phi: Array, q: Array) -> tuple[Array, Array]:
        return x._keplerian_rates(mu, t), x._variation(phi, q, mu, t)

    return each_body(solve, mu, x, phi, q)


def physical_state(system: AnySystem, gauge: Gauge, conic: State, t: Array) -> State:
    """Convert the conic's state (r, g) to the body's state (r, v), with v = g + Φ."""
    return State(conic.position, conic.velocity + system._adapted(gauge).phi(system, conic.position, conic.velocity, t))


def conic_state(system: AnySystem, gauge: Gauge, state: State, t: Array) -> State:
    """Convert the body's state (r, v) to the conic's state (r, g). g is NaN where the gauge is not single-valued."""
    conic = State(state.position, system._adapted(gauge).keplerian_velocity(system, state.position, state.velocity, t))
    return State(conic.position, conic.velocity * jnp.where(is_single_valued(system, gauge, conic, t), 1.0, jnp.nan))


def is_single_valued(system: AnySystem, gauge: Gauge, conic: State, t: Array) -> Array:
    return system._adapted(gauge).is_single_valued(system, conic.position, conic.velocity, t)
