"""The matrices of Chebyshev collocation on [0, 1], and interpolation between the nodes."""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from lagrange_runtime import is_for_numpy, product


class Grid(NamedTuple):
    """The nodes of a segment, and matrices that multiply a row of values at those nodes from the right."""

    nodes: np.ndarray
    to_coefficients: np.ndarray
    """The matrix that gives the Chebyshev coefficients."""
    to_integrals: np.ndarray
    """The matrix that gives the integral from zero to each node."""
    halves: np.ndarray
    """Two matrices for the first half of the nodes, and for functions that are even or odd about the middle. The first
    integrates an even function from the middle, and the second an odd one from zero."""
    weights: np.ndarray
    """The weights of the barycentric formula of interpolation."""
    places: np.ndarray
    """The nodes in the variable of the polynomials. They equal `nodes`, unless the grid is spread (see `grid`)."""
    spacing: np.ndarray
    """The derivative of the node with respect to the place, at each node."""

    def integrate(self, rows: Array) -> Array:
        """`rows @ to_integrals`. Compiled code halves the work, by taking the even and odd parts about the middle."""
        size, half = len(self.nodes), len(self.nodes) // 2
        if is_for_numpy() or size % 2:
            return rows @ self.to_integrals
        left, right = rows[:, :half], rows[:, : half - 1 : -1]
        even, odd = product(left + right, self.halves[0]), product(left - right, self.halves[1])
        return jnp.concatenate([odd + (even - even[:, :1]), (odd - (even + even[:, :1]))[:, ::-1]], axis=1)

    def interpolate(self, rows: Array, where: Array) -> Array:
        """Interpolate each row of values at each of `where`, which are in the same variable as `places`."""
        gaps = where - self.places[:, None]
        sums = jnp.concatenate([rows, jnp.ones_like(rows[:1])]) @ (self.weights[:, None] / jnp.where(gaps, gaps, 1e-90))
        return sums[:-1] / sums[-1]


@functools.cache
def grid(size: int, spread: bool = False) -> Grid:
    """Chebyshev–Lobatto nodes. Extended precision, where there is any, keeps a bias out of the quadrature weights.

    They crowd at the ends, which wastes them on a function that oscillates throughout. A `spread` grid moves them
    apart by the first terms of the arcsine's series (Hale & Trefethen 2008), and resolves a third more revolutions.
    """
    index, degree, pi = np.arange(size), size - 1, np.arccos(np.longdouble(-1))
    powers = np.zeros(2 * min(size // 12, 7) if spread else 2, np.longdouble)
    powers[1::2] = [math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(len(powers) // 2)]
    slope = chebyshev.chebder(chebyshev.poly2cheb(powers / powers.sum()))

    polynomials = np.cos(pi * (np.outer(np.arange(size + len(slope)), degree - index) % (2 * degree)) / degree)
    halved = np.where(index % degree == 0, 0.5, 1.0)
    to_coefficients = (halved[:, None] * polynomials[:size] * halved * 2 / degree).T
    products = np.array([np.pad(chebyshev.chebmul(row, slope), (0, degree - k)) for k, row in enumerate(np.eye(size))])
    to_integrals = chebyshev.chebint(to_coefficients @ products, lbnd=-1, axis=1) @ polynomials / 2
    to_integrals[:, 0] = 0
    places, spacing = np.sin(pi * index / (2 * degree)) ** 2, slope @ polynomials[: len(slope)]
    nodes = np.append(to_integrals.sum(axis=0)[:-1], 1) if spread else places
    half, mirrored = size // 2, to_integrals[::-1]
    even, odd = (to_integrals + mirrored)[:half] / 2, (to_integrals - mirrored)[:half] / 2
    halves = np.array([even[:, :half] - even[:, -1:] / 2, odd[:, :half]])
    arrays = nodes, to_coefficients, to_integrals, halves, halved * (-1) ** index, places, spacing
    return Grid(*(array.astype(float) for array in arrays))
