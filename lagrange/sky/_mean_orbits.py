"""The slowly changing Kepler ellipse that a body of the ephemeris follows, over which its pull is averaged."""

import functools
from typing import Any, Self

import equinox as eqx
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet
from lagrange_runtime import is_traced

from .._perturbations.cycle import Cycle
from ..constants import DAY
from ._ephemeris import MU, SPAN, relative_state, require_span
from ._tables import Table, Track

_BARYCENTRE = "Earth-Moon Barycenter"
_PERIODS = {
    "Moon": 27.321662,
    "Mercury": 87.969257,
    "Venus": 224.700799,
    _BARYCENTRE: 365.256363,
    "Mars": 686.979852,
    "Jupiter": 4332.589,
    "Saturn": 10759.23,
    "Uranus": 30688.5,
    "Neptune": 60182.3,
    "Pluto": 90560.0,
}
"""The sidereal periods in days: the Moon's about the Earth, and the others' about the Sun."""

_WIDTH, _WIDEST = 10, 3650.0
"""The standard deviation of the smoothing window, in revolutions, and its upper limit in days.

Ten months smooth the Sun's periodic terms out of the Moon's orbit, and still follow its perigee and its node.
"""
_REACH, _SAMPLES = 6, 80
"""How many standard deviations the window reaches to each side, and the number of samples per standard deviation."""


def period_of(track: Track) -> float | None:
    """Return a track's period in seconds, or None if it follows no ellipse, as for one planet seen from another."""
    pair = _pair(track)
    return None if pair is None else DAY * _PERIODS[pair[0]]


class MeanOrbit(Cycle):
    """The cycle of a body of the ephemeris. Its phase is the mean longitude in the ICRF, and its pose is the state.

    `sign` is −1 where the roles are exchanged, as for the Sun about the Earth.
    """

    elements: Table
    sign: Array

    size = 6

    @classmethod
    def of(cls, track: Track, t_min: Any, t_max: Any) -> Self:
        if is_traced(track.julian_date):
            raise ValueError(
                f"the orbit of {track.body!r} cannot be fitted inside jit or vmap: let the function close over the "
                "system, rather than take it as an argument"
            )
        if is_traced(t_min, t_max):
            t_min, t_max = np.asarray(track.pieces) * track.days * DAY
        pair = _pair(track)
        assert pair is not None
        table = _fitted(*pair, tuple(np.asarray(track.julian_date).tolist()), float(t_min), float(t_max))
        turned = track.body == "Sun" or (track.body, track.centre) == ("Earth", "Moon")
        return cls(2 * np.pi / (DAY * _PERIODS[pair[0]]), 0.0, table, np.float64(-1 if turned else 1))

    def angle(self, t: Array) -> Array:
        return self.elements(t)[5] + self.rate * t + np.pi * (self.sign < 0)

    def pose(self, angle: Array, t: Array) -> Array:
        z = MeanLongitudeSet(*self.elements(t)[:5], angle - np.pi * (self.sign < 0))
        return self.sign * z.to_state(self.rate**2 * z.a**3).as_vector()


class _Fit(Table):
    """The fields of a `MeanLongitudeSet`, with the mean longitude minus its steady advance since the epoch."""

    body: str = eqx.field(static=True)
    centre: str = eqx.field(static=True)

    def _sample(self, whole: float, fractions: np.ndarray) -> np.ndarray:
        """Means of the osculating elements under a window that leaves cubic trends as they are."""
        width = self.days / 2
        centres = np.clip(fractions, SPAN[0] - whole + (_REACH + 1) * width, SPAN[1] - whole - (_REACH + 1) * width)
        ends = np.array([centres.min() / width - _REACH, centres.max() / width + _REACH]) * _SAMPLES
        days = np.arange(np.floor(ends[0]), ends[1]) * (width / _SAMPLES)
        mu = MU[self.body] + MU[self.centre]
        values = _osculating(relative_state(self.body, self.centre, whole, days), mu)
        values[5] = np.unwrap(values[5] - 2 * np.pi / _PERIODS[self.body] * (days - np.asarray(self.julian_date)[1]))
        values[5] -= 2 * np.pi * np.round(values[5].mean() / (2 * np.pi))

        def smoothed(centre: float) -> np.ndarray:
            near = slice(*np.searchsorted(days, [centre - _REACH * width, centre + _REACH * width]))
            squares = ((days[near] - centre) / width) ** 2
            window = (3 - squares) * np.exp(-squares / 2)
            return values[:, near] @ window / window.sum()

        means = np.transpose([smoothed(centre) for centre in centres])
        if self.body == "Moon":  # the Sun keeps it 0.26% farther out than its mean osculating ellipse
            means[0] = 1 / means[6]
        return means[:6]

    def _require_span(self, first: float, last: float) -> None:
        require_span(first, last)


@functools.lru_cache(64)
def _fitted(body: str, centre: str, julian_date: tuple[float, float], t_min: float, t_max: float) -> Table:
    days = 2 * min(_WIDTH * _PERIODS[body], _WIDEST)
    blank = {"julian_date": np.array(julian_date), "pieces": np.zeros(2), "coefficients": None}
    return _Fit._unchecked(**blank, days=days, body=body, centre=centre).prepare(t_min, t_max)


def _osculating(states: np.ndarray, mu: float) -> np.ndarray:
    """Return rows of the osculating elements, and of 1/r, whose mean is 1/a.

    It is written in NumPy, since it may run while JAX is tracing.
    """
    r, v = states[:3], states[3:]
    distance, momentum = np.linalg.norm(r, axis=0), np.cross(r, v, axis=0)
    a = 1 / (2 / distance - (v**2).sum(axis=0) / mu)
    h, k = np.array([-momentum[1], momentum[0]]) / (np.linalg.norm(momentum, axis=0) + momentum[2])
    axes = np.array([[1 + h**2 - k**2, 2 * h * k, -2 * k], [2 * h * k, 1 - h**2 + k**2, 2 * h]]) / (1 + h**2 + k**2)
    (f, g), (x, y) = ((axes * each).sum(axis=1) for each in (np.cross(v, momentum, axis=0) / mu - r / distance, r))
    eta, kappa, e_sin = np.sqrt(1 - f**2 - g**2), 1 + (f * x + g * y) / distance, (f * y - g * x) / distance
    centre = 2 * np.arctan2(e_sin, eta + kappa) + eta * e_sin / kappa
    return np.array([a, f, g, h, k, np.arctan2(y, x) - centre, 1 / distance])


def _pair(track: Track) -> tuple[str, str] | None:
    """The body that revolves, and the one that it revolves about."""
    names = {name if name == _BARYCENTRE else name.removesuffix(" Barycenter") for name in (track.body, track.centre)}
    if names == {"Earth", "Moon"}:
        return "Moon", "Earth"
    if "Sun" not in names or len(names) < 2:
        return None
    (other,) = names - {"Sun"}
    other = _BARYCENTRE if other in ("Earth", "Moon") else other
    return (other, "Sun") if other in _PERIODS else None
