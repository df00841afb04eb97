"""Chashchina, Iorio & Silagadze, *Elementary derivation of the Lense-Thirring precession* (arXiv:0808.0397).

The paper follows the angular momentum L and the Hamilton vector u. Under a velocity-dependent force its vectors are
the canonical ones, built from the momentum. Vectors here lie on the last axis.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, HamiltonVectors, State
from elements.internal import checked_mu_and_t
from lagrange_runtime import is_traced, tracing

from .. import LenseThirring, UniformMagneticField
from .._dynamics.arguments import require, require_values
from .._secular.validity import bound_periods

__all__ = ["gravitoelectric_field", "gravitomagnetic_field", "pericentre_shift", "precession"]

_NODES = 2048


def gravitoelectric_field(position: Any, mu: Any) -> Array:
    """Return the Newtonian field E = −μ r/r³. The whole force per unit mass is E + v × H/c."""
    r, distance = _position(position)
    return -checked_mu_and_t(mu, 0)[0] * r / distance**3


def gravitomagnetic_field(position: Any, effect: LenseThirring) -> Array:
    """Return the field H = (1 + γ)(G/c) [S − 3 n (n · S)]/r³ of the spin S, where n = r/|r| (equation 4)."""
    require(effect, LenseThirring, "effect", "a LenseThirring(spin)")
    r, distance = _position(position)
    return (1 + effect.gamma) * effect.G / effect.c * _dipole(effect.spin, r / distance) / distance**3


def precession(x: ElementSet, mu: Any, effect: LenseThirring | UniformMagneticField) -> Array:
    """The angular velocity at which the angular momentum L and the Hamilton vector u both turn, to first order.

    In a magnetic field it is Larmor's, −b/2 (equation 17). For a spin in any direction it is the mean one,
    (1 + γ) G [S − 3 ĥ (ĥ · S)]/(c² a³η³), with ĥ the normal of the orbit and η = √(1 − e²) (equation 38).
    """
    if isinstance(effect, UniformMagneticField):
        return jnp.broadcast_to(-effect.charge_to_mass * effect.field / 2, (*x.shape, 3))
    require(effect, LenseThirring, "effect", "a LenseThirring or a UniformMagneticField")
    L, p, e = _ellipse(x, mu)
    per_volume = ((1 - e**2) ** 1.5 / p**3)[..., None]
    normal = L / jnp.linalg.norm(L, axis=-1, keepdims=True)
    return (1 + effect.gamma) * effect.G / effect.c**2 * per_volume * _dipole(effect.spin, normal)


def pericentre_shift(force: Callable[[Array], Any], x: ElementSet, mu: Any) -> Array:
    """Return the angle by which a central force turns the pericentre in one revolution, to first order, in radians.

    `force(distance)` gives the outward force F per unit mass. The angle is −∫ r² F cos ν dν/(μe), where ν is the true
    anomaly. That is integrated by parts, so that it holds at e = 0 too.

    >>> from elements import Kepler
    >>> round(float(pericentre_shift(lambda r: -2e-3 / r**3, Kepler(1, 0, 0, 0, 0, 0), mu=1) / np.pi), 12)
    0.002
    """
    _, p, e = _ellipse(x, mu)
    anomalies = 2 * np.pi * np.arange(_NODES) / _NODES
    r = p[..., None] / (1 + e[..., None] * np.cos(anomalies))
    with tracing("the force in pericentre_shift"):
        slopes = jax.vmap(jax.grad(lambda r: r**2 * force(r)))(r.ravel()).reshape(r.shape)
    shift = 2 * np.pi * (slopes * (r * np.sin(anomalies)) ** 2).mean(axis=-1) / (checked_mu_and_t(mu, 0)[0] * p)
    if not is_traced(shift) and not np.isfinite(shift).all():
        raise ValueError("the force in pericentre_shift, or its derivative, is not finite on the orbit")
    return shift


def _position(position: Any) -> tuple[Array, Array]:
    r = State(position, np.zeros(3)).position
    return r, jnp.linalg.norm(r, axis=-1, keepdims=True)


def _dipole(spin: Array, direction: Array) -> Array:
    return spin - 3 * direction * (direction @ spin)[..., None]


def _ellipse(x: ElementSet, mu: Any) -> tuple[Array, Array, Array]:
    """Return the angular momentum vector L, the semi-latus rectum p and the eccentricity e."""
    require_values(x, "x")
    conic, (mu, _) = x.to_state(mu), checked_mu_and_t(mu, 0)
    if not is_traced(conic):
        bound_periods(conic, mu)
    vectors = HamiltonVectors.from_state(conic, mu)
    return vectors.L, (vectors.L**2).sum(axis=-1) / mu, jnp.linalg.norm(vectors.runge_lenz, axis=-1) / mu
