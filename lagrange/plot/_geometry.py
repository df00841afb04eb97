"""The conics of one path, and how best to show them. All of it is NumPy, so that a picture compiles nothing.

Throughout, r is the position, v the true velocity, g the velocity along a conic, and Φ = v − g.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from elements import Kepler, State

from .._propagation.trajectory import Trajectory

_ROUNDING = 1e-13
"""A Φ below this fraction of the speed cannot be told from the rounding of v − g."""
_VISIBLE = 0.3
"""The fraction by which an enlarged Φ may change a conic: plain to see, and far from opening an ellipse."""
_IN_VIEW = 1.6
"""A conic that reaches more than this many times as far as the path would make the path too small to read."""


def length(vectors: Any) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1)


def direction(vectors: np.ndarray) -> np.ndarray:
    size = length(vectors)[..., None]
    return vectors / np.where(size > 0, size, 1)


def eccentricity_vector(r: np.ndarray, g: np.ndarray, mu: float) -> np.ndarray:
    return np.cross(g, np.cross(r, g)) / mu - direction(r)


def inverse_axis(r: np.ndarray, g: np.ndarray, mu: float) -> np.ndarray:
    """1/a, which is positive for an ellipse."""
    return 2 / length(r) - length(g) ** 2 / mu


def conic_points(r: np.ndarray, g: np.ndarray, mu: float) -> np.ndarray:
    """One conic, from the body round to it again. Directions that a hyperbola never reaches give NaN."""
    L, angles = np.cross(r, g), np.linspace(0, 2 * np.pi, 721)[:, None]
    outwards = np.cos(angles) * direction(r) + np.sin(angles) * direction(np.cross(L, r))
    nearness = 1 + outwards @ eccentricity_vector(r, g, mu)
    return L @ L / mu / np.where(nearness > 0, nearness, np.nan)[:, None] * outwards


def own_conic_velocity(path: Trajectory) -> np.ndarray:
    """g in the gauge that was integrated. From Kepler's elements it is √(μ/p) n × (e + r/|r|), with n the normal."""
    if type(x := path.elements) is not Kepler:
        return np.asarray(path.to(State).velocity)
    a, e, i, raan, argp = (np.asarray(value)[:, None] for value in (x.a, x.e, x.i, x.raan, x.argp))
    node = np.hstack([np.cos(raan), np.sin(raan), 0 * raan])
    normal = np.hstack([np.sin(i) * np.sin(raan), -np.sin(i) * np.cos(raan), np.cos(i)])
    pericentre = np.cos(argp) * node + np.sin(argp) * np.cross(normal, node)
    speed = np.sqrt(float(path.system.mu) / (a * (1 - e) * (1 + e)))
    return speed * np.cross(normal, e * pericentre + direction(np.asarray(path.position)))


def is_rounding(phi: np.ndarray, v: np.ndarray) -> bool:
    return bool(length(phi).max() <= _ROUNDING * length(v).max())


def round_factor(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20, … that does not exceed `most`, or else 1."""
    decade = 10.0 ** math.floor(math.log10(max(most, 1)))
    return decade * max((digit for digit in (1, 2, 5) if digit * decade <= most), default=1)


def enlargement(r: np.ndarray, v: np.ndarray, phis: Sequence[np.ndarray], mu: float) -> float:
    """The factor of Φ that makes the conics differ visibly from the osculating one. It is 1 if they do already."""
    size = np.where((inverse := inverse_axis(r, v, mu)) > 0, 1 / np.maximum(inverse, 1e-3 / length(r)), length(r))
    changes = [
        np.maximum(2 * size * abs((v * phi).sum(axis=-1)) / mu, 2 * length(phi) / length(v).clip(1e-300)).max()
        for phi in phis
        if not is_rounding(phi, v)
    ]
    return round_factor(_VISIBLE / max(changes)) if changes else 1.0


def telling_index(r: np.ndarray, v: np.ndarray, phis: Sequence[np.ndarray], mu: float) -> int:
    """Return the index of the best time to draw.

    There all the conics are far apart and fit in the picture, and some of the path lies behind the body.

    A difference across v counts most, since it opens the triangle v = g + Φ.
    """
    score, speed, reach = np.zeros(len(r)), length(v).clip(1e-300), length(r).max()
    for first, second in itertools.combinations([np.zeros_like(v), *phis], 2):
        if length(gap := first - second).max() > 1e-6 * length(v).max():
            score += np.log((length(np.cross(gap, direction(v))) + 0.2 * length(gap)) / speed + 1e-9)
    for g in (v, *(v - phi for phi in phis)):
        apocentre = (1 + length(eccentricity_vector(r, g, mu))) / inverse_axis(r, g, mu).clip(0.1 / reach)
        score -= 10 * np.log(np.maximum(apocentre / (_IN_VIEW * reach), 1))
    earliest = len(r) // 4
    return earliest + int(np.argmax(score[earliest:].round(1)))
