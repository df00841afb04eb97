"""All the places where a smooth function changes its sign, from its Chebyshev series."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import chebyshev

from .._integrate.chebyshev import grid

NODES = 64

_RESOLVED = 1e-10
_DEEPEST = 16
_MOST_PIECES = 400


def pieces(fn: Callable[[np.ndarray], np.ndarray], start: float, end: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Split an interval until each row of `fn` has a converged series. Gives the pieces' nodes and values in order."""
    stack, count = [(start, end, 0, np.inf)], 0
    while stack:
        low, high, depth, before = stack.pop()
        values = fn(places := low + (high - low) * grid(NODES).nodes)
        coefficients = abs(values @ grid(NODES).to_coefficients)
        tail = (coefficients[:, -8:].max(axis=1) / (coefficients.max(axis=1) + 1e-300)).max()
        noisy = before / 2 < tail < 1e-6  # halving no longer helps
        if tail > _RESOLVED and not noisy and depth < _DEEPEST and (count := count + 1) < _MOST_PIECES:
            stack += [((low + high) / 2, high, depth + 1, tail), (low, (low + high) / 2, depth + 1, tail)]
        else:
            yield places, values


def turning_points(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Those of one row of a piece, if it can reach zero. Between two of them it has at most one root."""
    coefficients = values @ grid(NODES).to_coefficients
    if abs(coefficients[0]) > 1.001 * abs(coefficients[1:]).sum():
        return np.zeros(0)
    roots = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(coefficients, 1e-14 * abs(coefficients).max())))
    inside = np.sort(roots.real[(abs(roots.imag) < 1e-4) & (abs(roots.real) < 1)])
    return places[0] + (places[-1] - places[0]) * (inside + 1) / 2


def narrowed(fn: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """The root in a bracket, to rounding. Each call of `fn` on `NODES` places gains nearly two digits."""
    for _ in range(5):
        values = fn(places := np.linspace(low, high, NODES))
        k = max(int(np.argmax(np.sign(values) != np.sign(values[0]))), 1)
        (low, high), (before, after) = places[k - 1 : k + 1], values[k - 1 : k + 1]
    return float(low + (high - low) * np.clip(before / (before - after), 0, 1)) if before != after else float(low)
