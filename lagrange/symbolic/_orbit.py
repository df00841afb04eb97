"""A general ellipse in Kepler's elements and the true anomaly. Every formula is derived on it."""

import functools
import math

import numpy as np
import sympy

from ._calculus import Derivative
from ._functions import Functions
from ._values import NoFormula, Value

SAMPLE = {"a": 1.37, "e": 0.31, "i": 0.83, "raan": 0.59, "argp": 0.43, "true_anomaly": 0.71, "t": 0.23}
"""The sample orbit, on which signs and branches are decided numerically.

No element set is singular on it, no angle wraps, and no two elements are equal.
"""


class Orbit:
    """The position and the velocity on a general ellipse, as exact values.

    μ is written as n²a³, where n is the mean motion, so that the velocity holds no square root but η = √(1 − e²).

    Attributes:
        names: The orbit's symbols, by the names under which a result lists them.
        node_axes: As rows, the directions to the node, 90° ahead of it, and along the normal.
        local_axes: As rows, the radial, transverse and normal directions.
        partials: The derivatives with respect to a, e, i, Ω, ω and M, each with the other five fixed.
    """

    def __init__(self, mu: float) -> None:
        self.algebra = algebra = Functions()
        S, one, zero = sympy.Symbol, algebra.one, algebra.zero
        self.mu_symbol = algebra.new(mu, S("mu"), positive=True)
        self.t = algebra.new(SAMPLE["t"], S("t"))
        self.a, self.e = a, e = [algebra.new(SAMPLE[name], S(name), positive=True) for name in "ae"]
        self.n = n = algebra.new(math.sqrt(mu / a.sample**3), S("n"), positive=True)
        self.eta = eta = algebra.root(1 - e * e, math.sqrt(1 - e.sample**2), shown=S("eta"))
        algebra.know_root(1 - eta, e / algebra.root(1 + eta, math.sqrt(1 + eta.sample)))  # for Poincaré's set
        angles = {"i": "i", "raan": "Omega", "argp": "omega", "true_anomaly": "f"}
        self.names = {name: algebra.angle(SAMPLE[name], S(shown)) for name, shown in angles.items()}
        self.i, self.raan, self.argp, self.f = self.names.values()
        (ci, si), (c_node, s_node), (c_apse, s_apse), (cos, sin) = map(algebra.turn, self.names.values())
        si.generator.positive, si.generator.rank, ci.generator.rank = True, 0, 0
        eccentric = math.atan2(eta.sample * sin.sample, e.sample + cos.sample)
        self.M = algebra.angle(eccentric - e.sample * math.sin(eccentric), S("M"))
        self.names |= {"a": a, "e": e, "mean_anomaly": self.M, "n": n, "eta": eta, "mu": self.mu_symbol, "t": self.t}

        self.mu, self.rho = n * n * a**3, 1 + e * cos
        self.node_axes = np.array(
            [[c_node, s_node, zero], [-s_node * ci, c_node * ci, si], [s_node * si, -c_node * si, ci]]
        )
        c, s = c_apse * cos - s_apse * sin, s_apse * cos + c_apse * sin
        self.local_axes = np.array([[c, s, zero], [-s, c, zero], [zero, zero, one]]) @ self.node_axes
        self.position = self.local_axes[0] * (a * eta**2 / self.rho)
        self.velocity = (self.local_axes[0] * (e * sin) + self.local_axes[1] * self.rho) * (n * a / eta)

        algebra.orbital |= {x.generator for x in (a, e, n, self.i, self.raan, self.argp, self.f, self.M, self.t)}
        algebra.positives = [1 - e, 1 - eta, 1 - ci, 1 + ci, self.rho, 1 + 2 * e * cos + e * e]
        rates = [
            {a: one, n: -3 * n / (2 * a)},
            {e: one, self.f: sin * (1 + self.rho) / eta**2},
            {self.i: one},
            {self.raan: one},
            {self.argp: one},
            {self.M: one, self.f: self.rho**2 / eta**3},
        ]
        self.partials = [Derivative(algebra, rate) for rate in rates]

    def carry(self, components: np.ndarray) -> None:
        """Declare these symbols to be a fixed tensor's components on the node's axes, which turn with i and Ω."""
        for partial in self.partials[2:4]:
            turning = each(partial, self.node_axes) @ self.node_axes.T
            rates = sum(_along(axis, turning, components) for axis in range(components.ndim))
            partial.rates |= {x.generator: rate for x, rate in zip(components.flat, np.ravel(rates), strict=True)}
        self.algebra.orbital |= {x.generator for x in components.flat}

    @functools.cached_property
    def gauss(self) -> np.ndarray:
        """The 6 × 6 matrix that takes Φ and q, on the local axes, to the rates δ that they add to Kepler's elements.

        Φ is the gauge velocity and q = ΔF − dΦ/dt, where ΔF is the perturbing acceleration. The rates solve B δ = f_Cᵀ
        q − g_Cᵀ Φ, in which B holds Lagrange's brackets, and f_C and g_C are the derivatives of the position and of the
        Keplerian velocity with respect to the elements.
        """
        f_c, g_c = ([self.local_axes @ each(d, x) for d in self.partials] for x in (self.position, self.velocity))
        return inverse(brackets(np.array(f_c), np.array(g_c))) @ np.hstack([-np.array(g_c), np.array(f_c)])

    def with_mu(self, x: Value) -> Value:
        """Return x with μ/a³ in place of n². By custom, a power of n that divides the whole of x is kept."""
        algebra, n = self.algebra, self.n
        if n.generator not in x.generators:
            return x
        parts = [algebra.powers(polynomial, n.generator) for polynomial in (x.top, x.bottom)]
        lowest = [next(k for k, c in enumerate(part) if not c.is_zero()) for part in parts]

        def power(k: int) -> Value:
            return n**k if k < 2 else n ** (k % 2) * (self.mu_symbol / self.a**3) ** (k // 2)

        shift = min(lowest[0] - lowest[1], 0)
        top = algebra.sum(algebra.whole(c) * power(k - lowest[1] - shift) for k, c in enumerate(parts[0]) if c)
        return (
            top * n**shift / algebra.sum(algebra.whole(c) * power(k - lowest[1]) for k, c in enumerate(parts[1]) if c)
        )


def each(function: object, array: object) -> np.ndarray:
    with np.errstate(all="ignore"):  # a sample may overflow
        return np.frompyfunc(function, 1, 1)(array)  # type: ignore[call-overload]


def turned(axes: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The components of a vector or a tensor on the rows of `axes`."""
    return functools.reduce(lambda x, axis: _along(axis, axes, x), range(tensor.ndim), tensor)


def _along(axis: int, matrix: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


def brackets(f_c: np.ndarray, g_c: np.ndarray) -> np.ndarray:
    """Return Lagrange's brackets, from the derivatives of the position and the velocity, a row for each element."""
    half = f_c @ g_c.T
    return half - half.T


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a matrix of values by Gauss–Jordan elimination, choosing the pivots with the fewest terms."""
    size, algebra = len(matrix), matrix[0, 0].algebra
    rows = [np.array([*row, *(algebra.number(int(j == k)) for j in range(size))]) for k, row in enumerate(matrix)]
    for k in range(size):
        if not (usable := [j for j in range(k, size) if rows[j][k]]):
            raise NoFormula("coordinates that are not independent")
        j = min(usable, key=lambda j: len(rows[j][k].top))
        rows[j], rows[k] = rows[k], rows[j]
        rows[k] = each(algebra.cleared, rows[k] * algebra.reciprocal(rows[k][k]))
        rows = [
            each(algebra.cleared, row - rows[k] * row[k]) if m != k and row[k] else row for m, row in enumerate(rows)
        ]
    return np.array(rows)[:, size:]
