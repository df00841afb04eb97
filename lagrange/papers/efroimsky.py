"""Efroimsky & Goldreich, *Gauge Freedom in the N-body Problem of Celestial Mechanics*."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Delaunay, ElementSet, Kepler
from elements.internal import map_orbits
from gauges import Canonical, Custom, Gauge, Osculating
from lagrange_runtime import as_array, compiled, is_traced

from .. import Rates, System
from .._dynamics.arguments import require, require_gauge, require_label, require_values
from .._dynamics.equations import planetary_equations
from .._dynamics.rates import raise_unless_finite
from .._dynamics.system import prepared
from .._dynamics.two_ellipses import TwoEllipses, two_ellipses

__all__ = ["TwoEllipses", "freezing_gauge", "hamilton_rates", "rotation_partials", "symplectic_defect", "two_ellipses"]

_SYMPLECTIC = np.block([[np.zeros((3, 3)), -np.eye(3)], [np.eye(3), np.zeros((3, 3))]])
"""Takes the gradient of a Hamiltonian to the rates of (L, G, H, l, g, h)."""


def symplectic_defect(system: System, x: ElementSet, t: Any = 0, gauge: Gauge = Osculating()) -> Array:
    """Measure how far the flow of Delaunay's elements in `gauge` is from Hamiltonian, at the point `x` of that gauge.

    The flow of the elements C is Hamiltonian where J ∂Ċ/∂C is symmetric, with J the symplectic unit matrix. The result
    is the largest entry of its antisymmetric part, with the momenta in units of L and the time in units of the inverse
    mean motion. By the paper's theorem it vanishes in the canonical gauge. In another gauge it vanishes only if that is
    the canonical gauge of an equivalent Lagrangian, ΔL + dS(r, t)/dt.
    """
    require_gauge(gauge)
    x, t = _delaunay(system, x, t, gauge)
    return _finite(_defect(prepared(system, t), gauge, x, t)[..., None], system, gauge, x, t)[..., 0]


def hamilton_rates(system: System, x: ElementSet, t: Any = 0) -> Rates:
    """Hamilton's equations for Delaunay's elements, from ΔH alone, with no gauge imposed (section 4).

    They turn out to be the planetary equations of the canonical gauge. Plain forces are left out.
    """
    x, t = _delaunay(system, x, t, Canonical())
    keplerian, perturbed = _hamilton(prepared(system, t), x, t)
    return Rates(keplerian, _finite(perturbed, system, Canonical(), x, t), Delaunay, Canonical().label)


def rotation_partials(x: Kepler, mu: Any, rate: Any) -> dict[str, Array]:
    """Return the derivative of w · L with respect to each of Kepler's elements, by name (equations 84–90).

    L is the conic's angular momentum, and w is the angular velocity `rate` of the axes. The paper's forms lack a factor
    √μ, which is included here.
    """
    require(x, Kepler, "x", "Kepler elements")
    h = jnp.linalg.norm(jnp.cross((conic := x.to_state(mu)).position, conic.velocity), axis=-1)
    wx, wy, wz = as_array(rate, "rate", unit="rad/s", shape=(3,))
    across, along = wx * jnp.sin(x.raan) - wy * jnp.cos(x.raan), wx * jnp.cos(x.raan) + wy * jnp.sin(x.raan)
    normal = across * jnp.sin(x.i) + wz * jnp.cos(x.i)
    return {
        "a": h * normal / (2 * x.a),
        "e": -h * normal * x.e / (1 - x.e**2),
        "i": h * (across * jnp.cos(x.i) - wz * jnp.sin(x.i)),
        "raan": h * along * jnp.sin(x.i),
        "argp": 0 * h,
        "mean_anomaly": 0 * h,
    }


def freezing_gauge(beta: Any) -> Custom:
    """The gauge in which a and e are constant under R = β/r², and the whole effect is a turn of the ellipse.

    The conic has the angular momentum h′ = √(h² − 2β), and Φ = (h/h′ − 1) times the transverse part of g.
    """
    return Custom(_freezing, name="freezing", beta=beta)


def _freezing(r: Array, g: Array, t: Array, beta: Array) -> Array:
    L = jnp.cross(r, g)
    excess = 2 * beta / (L @ L)
    return excess / (1 + jnp.sqrt(1 + excess)) * jnp.cross(L, r) / (r @ r)


def _delaunay(system: System, x: ElementSet, t: Any, gauge: Gauge) -> tuple[Delaunay, Array]:
    require(system, System, "system", "a System(mu, perturbation)")
    require_values(x, "x")
    require_label(x, gauge.label, "x", "gauge")
    x, t = x.with_label(None), as_array(t, "t", unit="s")
    return x if type(x) is Delaunay else x.to(Delaunay, system.mu, t), t


def _finite(values: Array, system: System, gauge: Gauge, x: Delaunay, t: Array) -> Array:
    if not is_traced(values):
        raise_unless_finite(values, system, gauge, x, t)
    return values


@compiled
def _defect(system: System, gauge: Gauge, x: Delaunay, t: Array) -> Array:
    def one(x: Delaunay, t: Array) -> Array:
        flow = jax.jacfwd(lambda vector: planetary_equations(system, gauge, x.with_vector(vector), t)[1])(x.as_vector())
        units = jnp.where(np.arange(6) < 3, abs(x.L), 1.0)
        matrix = _SYMPLECTIC @ (flow * units / units[:, None]) / x._keplerian_rates(system.mu, t).sum()
        return abs(matrix - matrix.T).max() / 2

    return map_orbits(one, x, t)


@compiled
def _hamilton(system: System, x: Delaunay, t: Array) -> tuple[Array, Array]:
    def one(x: Delaunay, t: Array) -> tuple[Array, Array]:
        def energy(vector: Array) -> Array:
            conic = x.with_vector(vector).to_state(system.mu)
            return system.hamiltonian(conic.position, conic.velocity, t)

        return x._keplerian_rates(system.mu, t), _SYMPLECTIC @ jax.jacfwd(energy)(x.as_vector())

    return map_orbits(one, x, t)
