"""The matrices of Chebyshev collocation on [0, 1], and interpolation between the nodes."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev


class Grid(NamedTuple):
    """The matrices multiply a row of values at the nodes from the right."""

    nodes: np.ndarray
    to_coefficients: np.ndarray
    to_integrals: np.ndarray
    """To the integral from zero, at each node."""
    weights: np.ndarray
    """Those of the barycentric formula."""

    def interpolate(self, rows: Array, where: Array) -> Array:
        """Each row of values at each of the places `where`."""
        gaps = where - self.nodes[:, None]
        sums = jnp.concatenate([rows, jnp.ones_like(rows[:1])]) @ (self.weights[:, None] / jnp.where(gaps, gaps, 1e-90))
        return sums[:-1] / sums[-1]


@functools.cache
def grid(size: int) -> Grid:
    """Chebyshev–Lobatto nodes. Extended precision, where there is any, keeps a bias out of the quadrature weights."""
    index, degree, pi = np.arange(size), size - 1, np.arccos(np.longdouble(-1))
    polynomials = np.cos(pi * (np.outer(np.arange(size + 1), degree - index) % (2 * degree)) / degree)
    halved = np.where(index % degree == 0, 0.5, 1.0)
    to_coefficients = (halved[:, None] * polynomials[:size] * halved * 2 / degree).T
    to_integrals = chebyshev.chebint(to_coefficients, lbnd=-1, axis=1) @ polynomials / 2
    to_integrals[:, 0] = 0
    nodes = np.sin(pi * index / (2 * degree)) ** 2
    return Grid(*(array.astype(float) for array in (nodes, to_coefficients, to_integrals, halved * (-1) ** index)))
