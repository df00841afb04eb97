"""Kepler's equation, for ellipses and hyperbolas alike.

Both read |1 − e| x + e S(x) = M, with S(x) = x − sin x or sinh x − x. Every term has the sign of x, so nothing
cancels, however near e is to 1.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import as_array, compiled, is_traced

from ._geometry import wrap

_LEAST_GAP, _LARGEST_ANOMALY = 1e-6, 1e8
"""An ellipse with 1 − e above the first, and |M| below the second, is ordinary, and has a much quicker solution."""
_TURN_PARTS = (6.283185005187988, 3.0199157663446385e-07, 2.1561211432632476e-14)
"""2π as a sum. The first two parts have 24 bits, so that their products with a number of turns are exact."""


def solve_kepler(mean_anomaly: Any, e: Any) -> Array:
    """Solve Kepler's equation, M = E − e sin E, for the eccentric anomaly E.

    For e > 1 the result is the hyperbolic anomaly F, with M = e sinh F − F. It is accurate to rounding error for every
    e ≥ 0 and every M, and keeps any whole turns of M. The arguments may be arrays, and the result can be differentiated
    with respect to both.

    >>> round(float(solve_kepler(0.4, e=0.995)), 12)
    1.376224986033
    """
    mean_anomaly, e = as_array(mean_anomaly, "mean_anomaly", unit="rad"), as_array(e, "e", unit="")
    if not is_traced(e) and (np.asarray(e) < 0).any():
        raise ValueError(f"e must not be negative, but is {np.min(np.asarray(e)):g}")
    return _solve_with_turns(mean_anomaly, e)


@compiled
def _solve_with_turns(mean_anomaly: Array, e: Array) -> Array:
    root = eccentric_anomaly(mean_anomaly, e, 1 - e)
    in_one_turn = (e > 1) | (abs(mean_anomaly) <= jnp.pi)
    return jnp.where(e < 0, jnp.nan, jnp.where(in_one_turn, root, mean_anomaly + e * sines(root, e > 1)[0]))


@jax.custom_jvp
def sines(x: Array, hyperbolic: Array) -> tuple[Array, Array, Array]:
    """sin x, 1 − cos x and x − sin x for |x| ≤ π; or sinh x, cosh x − 1 and sinh x − x. All keep their digits."""
    far = hyperbolic & (abs(x) > 3)
    near_x, far_x = jnp.where(far, 0.0, x), jnp.where(far, x, 0.0)
    sine, versine, excess = _series(near_x, jnp.where(hyperbolic, 1.0, -1.0))
    growing = jnp.exp(far_x) / 2
    decaying = 0.25 / growing
    return (
        jnp.where(far, growing - decaying, sine),
        jnp.where(far, growing + decaying - 1, versine),
        jnp.where(far, growing - decaying - x, excess),
    )


@sines.defjvp
def _sine_derivatives(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Any, Any]:
    (_, hyperbolic), (dx, _) = primals, tangents
    sine, versine, _ = values = sines(*primals)
    return values, ((1 + jnp.where(hyperbolic, versine, -versine)) * dx, sine * dx, versine * dx)


@jax.custom_jvp
def eccentric_anomaly(mean_anomaly: Array, e: Array, one_minus_e: Array) -> Array:
    """Solve for E in [−π, π], or for F on a hyperbola. The caller may know 1 − e to more digits than e holds."""
    is_ordinary = (one_minus_e > _LEAST_GAP) & (abs(mean_anomaly) < _LARGEST_ANOMALY)

    def solve_the_rest(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        values, is_solved = carry
        return jnp.where(is_solved, values, _any_root(values, e, one_minus_e)), jnp.ones_like(is_solved)

    # A loop of at most one turn. Unlike a branch, it is skipped by a whole array of ordinary orbits too.
    first = jnp.where(is_ordinary, _ordinary_root(mean_anomaly, e, one_minus_e), mean_anomaly), is_ordinary
    return jax.lax.while_loop(lambda carry: ~carry[1].all(), solve_the_rest, first)[0]


@eccentric_anomaly.defjvp
def _implicit_derivative(primals: tuple[Array, Array, Array], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    (_, e, one_minus_e), (dm, de, _) = primals, tangents
    root = eccentric_anomaly(*primals)
    side = jnp.where(one_minus_e < 0, -1.0, 1.0)
    sine, versine, _ = sines(root, one_minus_e < 0)
    return root, (dm + side * sine * de) / (side * one_minus_e + e * versine)


@jax.custom_jvp
def eccentric_longitude(mean_longitude: Array, f: Array, g: Array) -> Array:
    """The root F of λ = F − f sin F + g cos F. Its derivative never forms ϖ, and so is regular at e = 0."""
    e, pericentre = jnp.hypot(f, g), jnp.arctan2(g, f)
    mean_longitude = wrap(mean_longitude)
    return mean_longitude + e * jnp.sin(eccentric_anomaly(mean_longitude - pericentre, e, 1 - e))


@eccentric_longitude.defjvp
def _longitude_derivative(primals: tuple[Array, Array, Array], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    (_, f, g), (dl, df, dg) = primals, tangents
    root = eccentric_longitude(*primals)
    cos, sin = jnp.cos(root), jnp.sin(root)
    return root, (dl + sin * df - cos * dg) / (1 - f * cos - g * sin)


@compiled
def _ordinary_root(mean_anomaly: Array, e: Array, gap: Array) -> Array:
    """Markley's (1995) root of a cubic, which errs by less than 5e-4, and one correction of the fifth order."""
    turns = jnp.round(mean_anomaly * (1 / math.tau))
    for part in _TURN_PARTS:
        mean_anomaly = mean_anomaly - turns * part
    m = abs(mean_anomaly)
    alpha = (3 * math.pi**2 + 1.6 * math.pi * (math.pi - m) / (1 + e)) * (1 / (math.pi**2 - 6))
    d = 3 * gap + alpha * e
    q, r = 2 * alpha * d * gap - m**2, (3 * alpha * d * (d - gap) + m**2) * m
    # Single precision is enough for a guess, and XLA vectorises its logarithm.
    w = jnp.exp(jnp.log((r + jnp.sqrt(q**3 + r**2)).astype("float32")) * np.float32(2 / 3)).astype(float)
    divisor = w**2 + w * q + q**2
    x = (2 * r * w + m * divisor) / (d * divisor)

    sine, versine, excess = _series(x, -1.0)
    per_slope = 1 / (gap + e * versine)
    u, a, b = (m - gap * x - e * excess) * per_slope, e * sine * per_slope / 2, e * (1 - versine) * per_slope / 6
    step = u * (1 + u * (-a + u * (2 * a**2 - b + u * a * (5 * (b - a**2) + 1 / 12))))  # Taylor's series, reversed
    return jnp.where(mean_anomaly < 0, -1.0, 1.0) * (x + step)


@compiled
def _any_root(mean_anomaly: Array, e: Array, one_minus_e: Array) -> Array:
    """Solve Kepler's equation for any ellipse or hyperbola, by four steps of Halley's method."""
    hyperbolic, gap = one_minus_e < 0, abs(one_minus_e)
    reduced = jnp.where(hyperbolic, mean_anomaly, wrap(mean_anomaly))
    m = abs(reduced)

    def halley(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        x, count = carry
        sine, versine, excess = sines(x, hyperbolic)
        slope = gap + e * versine
        newton = (gap * x + e * excess - m) / slope
        return x - newton / (1 - newton * (e * sine / slope) / 2), count + 1

    start = _first_guess(m, e, gap, hyperbolic), 0 * m  # a count that is not a constant keeps the loop rolled up
    root, _ = jax.lax.while_loop(lambda carry: (carry[1] < 4).any(), halley, start)
    return jnp.where(m == 0, 0.0, jnp.sign(reduced) * root)


@compiled
def _series(x: Array, sign: Any) -> tuple[Array, Array, Array]:
    """`sines` by Stumpff's series, for |x| ≤ π. `sign` is −1 for the circular functions, and 1 for the hyperbolic."""
    z = sign * x**2
    even = odd = jnp.zeros_like(z)
    for k in range(14, 0, -1):
        even, odd = even * z + 1 / math.factorial(2 * k), odd * z + 1 / math.factorial(2 * k + 1)
    return x + x * z * odd, x**2 * even, x**3 * odd


def _first_guess(m: Array, e: Array, gap: Array, hyperbolic: Array) -> Array:
    """The root with S(x) cut to x³/6, within 16% on an ellipse. On a hyperbola one fixed-point step follows."""
    e = jnp.maximum(e, 1e-20)
    p, q = 2 * gap / e, 3 * jnp.minimum(m / e, 1e100)
    w = jnp.cbrt(q + jnp.hypot(q, p * jnp.sqrt(p))) ** 2
    cubic = 2 * q / (w + p + p * p / w)
    return jnp.where(hyperbolic, jnp.arcsinh((m + cubic) / e), cubic)
