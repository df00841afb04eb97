"""Iorio, *An alternative derivation of the periodical and secular Lense-Thirring effect on the orbit of a test body*.

The paper's formulas mix two gauges. Here each gauge has formulas for all six elements, to first order in ε = K/(n
a³η³), with K = (1 + γ) G S/c² and η = √(1 − e²). They need ε ≪ e, and the body's spin S along the z axis.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Kepler, Label, solve_kepler
from elements.internal import checked_mu_and_t, mean_motion
from gauges import Canonical, GeneralisedLagrange, Osculating
from lagrange_runtime import is_traced

from .. import Changes, LenseThirring, Rates
from .._dynamics.arguments import require

__all__ = ["contact_changes", "force_components", "gauss_rates", "osculating_changes"]


def osculating_changes(start: Kepler, times: Any, mu: Any, effect: LenseThirring) -> Changes:
    """Return the changes of the six osculating elements since t = 0, at each of the `times`.

    For the mean anomaly M it is the change of M − nt, where n is the mean motion of `start`.
    """

    def entries(o: _Place) -> list[Array]:
        node = o.U - o.kappa * jnp.sin(o.latitude) * jnp.cos(o.latitude)
        return [
            0 * o.kappa,
            -(o.eta**2) * o.cos_i * jnp.cos(o.anomaly),
            -o.kappa * jnp.sin(start.i) * jnp.cos(o.latitude) ** 2,
            node,
            -o.cos_i * (2 * o.anomaly + (1 + start.e**2) * jnp.sin(o.anomaly) / start.e + node),
            o.eta**3 * o.cos_i * jnp.sin(o.anomaly) / start.e,
        ]

    return _changes(entries, start, times, mu, effect, Osculating().label)


def contact_changes(start: Kepler, times: Any, mu: Any, effect: LenseThirring) -> Changes:
    """Return the changes of the six elements of the canonical gauge since t = 0, at each of the `times`.

    `start` is read in that gauge. For the mean anomaly M it is the change of M − nt, where n is the mean motion of
    `start`.
    """

    def entries(o: _Place) -> list[Array]:
        X = (o.eta**2 + o.kappa + o.kappa**2) * jnp.sin(o.anomaly) / start.e
        first_kappa = _Place.of(start, 0.0).kappa
        return [
            -2 * start.a * o.kappa**3 * o.cos_i / o.eta**2,
            -(o.kappa**3) * o.cos_i / start.e,
            0 * o.kappa,
            o.U,
            -o.cos_i * (3 * o.U + X),
            o.cos_i * (o.eta * X - 3 * first_kappa**3 * o.travelled / o.eta**2),
        ]

    other = GeneralisedLagrange().label
    return _changes(
        entries, start, times, mu, effect, other if getattr(start, "label", None) == other else Canonical().label
    )


def force_components(x: Kepler, mu: Any, effect: LenseThirring) -> Array:
    """The radial, transverse and normal components of the force, on the last axis, as Lense and Thirring split it."""
    mu, strength, o = _checked(x, mu, effect, Osculating().label), _strength(effect), _Place.of(x, 0.0)
    distance, h = x.a * o.eta**2 / o.kappa, jnp.sqrt(mu * x.a) * o.eta
    radial_speed, speed = mu / h * x.e * jnp.sin(o.anomaly), h / distance
    normal = jnp.sin(x.i) * (radial_speed * jnp.cos(o.latitude) + 2 * speed * jnp.sin(o.latitude))
    return _stacked([strength / distance**3 * part for part in (speed * o.cos_i, -radial_speed * o.cos_i, normal)])


def gauss_rates(x: Kepler, mu: Any, effect: LenseThirring) -> Rates:
    """The rates of the osculating elements, from `force_components` by Gauss's equations. They are exact."""
    S, T, N = jnp.moveaxis(force_components(x, mu, effect), -1, 0)
    mu, o = _checked(x, mu, effect, Osculating().label), _Place.of(x, 0.0)
    p, h, cos, sin = x.a * o.eta**2, jnp.sqrt(mu * x.a) * o.eta, jnp.cos(o.anomaly), jnp.sin(o.anomaly)
    r = p / o.kappa
    node, apse = N * r * jnp.sin(o.latitude) / (h * jnp.sin(x.i)), (T * (p + r) * sin - S * p * cos) / (h * x.e)
    perturbed = [
        2 * x.a**2 / h * (S * x.e * sin + T * o.kappa),
        (S * p * sin + T * ((p + r) * cos + x.e * r)) / h,
        N * r * jnp.cos(o.latitude) / h,
        node,
        apse - node * o.cos_i,
        -o.eta * (apse + 2 * S * r / h),
    ]
    return Rates(_stacked([0 * S] * 5 + [mean_motion(x.a, mu)]), _stacked(perturbed), Kepler, Osculating().label)


class _Place(NamedTuple):
    """A point of the unperturbed ellipse, after the mean anomaly has `travelled`."""

    travelled: Array
    anomaly: Array
    """The true anomaly, including its whole turns."""
    latitude: Array
    kappa: Array
    U: Array
    eta: Array
    cos_i: Array

    @classmethod
    def of(cls, x: Kepler, travelled: Any) -> "_Place":
        eccentric, eta = solve_kepler(x.mean_anomaly + travelled, x.e), jnp.sqrt(1 - x.e**2)
        anomaly = eccentric + 2 * jnp.arctan2(x.e * jnp.sin(eccentric), 1 + eta - x.e * jnp.cos(eccentric))
        kappa, U = 1 + x.e * jnp.cos(anomaly), anomaly + x.e * jnp.sin(anomaly)
        return cls(travelled, anomaly, x.argp + anomaly, kappa, U, eta, jnp.cos(x.i))


def _changes(entries: Any, start: Kepler, times: Any, mu: Any, effect: LenseThirring, label: Label) -> Changes:
    mu, times = checked_mu_and_t(_checked(start, mu, effect, label), times)
    n = mean_motion(start.a, mu)
    first, now = _Place.of(start, 0.0), _Place.of(start, n * times)
    epsilon = _strength(effect) / (n * start.a**3 * first.eta**3)
    changes = [epsilon * (later - earlier) for later, earlier in zip(entries(now), entries(first), strict=True)]
    return Changes(_stacked(changes), Kepler, label)


def _checked(x: Kepler, mu: Any, effect: LenseThirring, label: Label) -> Array:
    require(x, Kepler, "the orbit", "Kepler elements")
    require(effect, LenseThirring, "effect", "a LenseThirring(spin)")
    if x.label not in (None, label):
        raise ValueError(f"the orbit holds {x.label}, but these formulas are for {label}: convert it with path.to")
    if not is_traced(x, effect):
        if np.asarray(effect.spin)[:2].any():
            raise ValueError(f"these formulas need the spin along z, not {effect.spin}: turn the axes, or use rates")
        if not np.all((x.e > 0) & (x.e < 1) & (x.i > 0) & (x.i < np.pi)):
            raise ValueError("these formulas need an inclined ellipse, with 0 < e < 1 and 0 < i < π")
    return checked_mu_and_t(mu, 0)[0]


def _strength(effect: LenseThirring) -> Array:
    return (1 + effect.gamma) * effect.G * effect.spin[2] / effect.c**2


def _stacked(columns: list[Array]) -> Array:
    return jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)
