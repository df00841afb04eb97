"""One path that two turning ellipses both describe (Efroimsky & Goldreich, section 1.1)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from elements import Kepler, State
from elements.internal import kepler_acceleration, norm
from gauges import Custom
from lagrange_runtime import as_array

from .._perturbations.functions import Force
from .system import System


class TwoEllipses(NamedTuple):
    """What `two_ellipses` returns: the forced system, the body's physical start, and the gauge of each ellipse."""

    system: System
    start: State
    gauges: tuple[Custom, Custom]


def two_ellipses(mu: Any, a: Any, e: Any, first_rate: Any, second_rate: Any) -> TwoEllipses:
    """Make the problem of a body that stays at the crossing of two equal ellipses, which turn at different rates.

    Either ellipse describes the path, with constant a and e. They share a focus, lie in the x–y plane, and coincide at
    t = 0. The rates are angular velocities. The example is from section 1.1 of Efroimsky & Goldreich.
    """
    p = Kepler(a, e, 0, 0, 0, 0).to_state(mu).position[0] * (1 + as_array(e, "e", shape=()))
    rates = jnp.array([as_array(rate, "a rate", unit="rad/s", shape=()) for rate in (first_rate, second_rate)])
    shape = {"mu": System(mu).mu, "p": p, "e": as_array(e, "e")}
    first, second = (
        Custom(_off_ellipse, name=name, rates=own, **shape)
        for name, own in (("first ellipse", rates), ("second ellipse", rates[::-1]))
    )
    start = State(*jax.jvp(lambda t: _crossing(t, p, shape["e"], rates), (0.0,), (1.0,)))
    return TwoEllipses(System(mu, Force(_holding_force, name="holding", rates=rates, **shape)), start, (first, second))


def _crossing(t: Any, p: Array, e: Array, rates: Array) -> Array:
    """The position at the time `t` of the point where the two ellipses cross."""
    longitude, anomaly = rates.mean() * t, (rates[1] - rates[0]) / 2 * t
    return p / (1 + e * jnp.cos(anomaly)) * jnp.array([jnp.cos(longitude), jnp.sin(longitude), 0])


def _holding_force(r: Array, v: Array, t: Array, mu: Array, p: Array, e: Array, rates: Array) -> Array:
    """The perturbing acceleration that keeps the body on the crossing."""
    return jax.jacfwd(jax.jacfwd(_crossing))(t, p, e, rates) - kepler_acceleration(r, mu)


def _off_ellipse(r: Array, g: Array, t: Array, mu: Array, p: Array, e: Array, rates: Array) -> Array:
    """The gauge of the ellipse that turns at w = `rates[0]`: Φ = w ĥ × r + (ν̇ r²/h − 1) g.

    Here ν is the true anomaly on that ellipse, h its angular momentum per unit mass, and ĥ the normal to its plane. Φ
    is evaluated on the known path, as a function of t alone. As a function of r and g it would be inadmissible.
    """
    position, anomaly_rate = _crossing(t, p, e, rates), (rates[1] - rates[0]) / 2
    radial, up = position / norm(position), jnp.array([0.0, 0.0, 1.0])
    on_conic = jnp.sqrt(mu / p) * (e * jnp.sin(anomaly_rate * t) * radial + p / norm(position) * jnp.cross(up, radial))
    return rates[0] * jnp.cross(up, position) + (anomaly_rate * (position @ position) / jnp.sqrt(mu * p) - 1) * on_conic
