"""Functions of time, tabulated as Chebyshev pieces for a span, and read inside JAX."""

import abc
import math
from typing import Any, Self

import equinox as eqx
import erfa
import jax.numpy as jnp
import numpy as np
from astropy.time import Time
from jax import Array

from elements.internal import rotate
from lagrange_runtime import Module, is_traced

from .._integrate.chebyshev import grid
from ..constants import DAY
from ._ephemeris import known_body, relative_state, require_span
from ._frames import orientation, require_orientation
from ._time import as_time, offline

_TERMS = 12
_TURNS_A_DAY = 1.00273781191135448
"""The rate of the Earth rotation angle, in UT1."""
ROTATION_RATE = 2 * np.pi * _TURNS_A_DAY / DAY


class Table(Module):
    """A function of time, tabulated as Chebyshev series on pieces of equal length.

    It is NaN outside the pieces that `prepare` has built. The pieces lie on one grid, whatever span is prepared.
    """

    julian_date: Any
    days: float = eqx.field(static=True)
    """The length of a piece, in days."""
    pieces: Any
    """The index of the first piece, and one past that of the last."""
    coefficients: Any

    def __init__(self, epoch: Any, scale: str, days: float, size: int) -> None:
        with offline():
            time = getattr(as_time(epoch), scale)
        self.julian_date, self.days = np.array([time.jd1, time.jd2]), days
        self.pieces, self.coefficients = np.zeros(2), np.zeros((1, _TERMS, size))

    @abc.abstractmethod
    def _sample(self, whole: float, fractions: np.ndarray) -> np.ndarray:
        """A row for each value, at two-part Julian dates."""

    @abc.abstractmethod
    def _require_span(self, first: float, last: float) -> None: ...

    def prepare(self, t_min: float, t_max: float) -> Self:
        if is_traced(self.pieces):
            return self
        first, last = (t / (self.days * DAY) for t in (t_min, t_max))
        if self.pieces[0] <= first - 0.5 and last + 0.5 <= self.pieces[1]:
            return self
        whole, fraction = np.asarray(self.julian_date)
        self._require_span(whole + fraction + t_min / DAY, whole + fraction + t_max / DAY)
        pieces = np.arange(math.floor(first - 0.5), math.ceil(last + 0.5))
        values = self._sample(whole, fraction + self.days * (pieces[:, None] + grid(_TERMS).nodes).ravel())
        coefficients = np.moveaxis(values.reshape(-1, len(pieces), _TERMS) @ grid(_TERMS).to_coefficients, 0, -1)
        capacity = 8 ** max(3, math.ceil(math.log(len(pieces), 8)))  # few sizes, so that few runs are compiled
        return self._replace(
            pieces=np.array([pieces[0], pieces[-1] + 1.0]),
            coefficients=np.pad(coefficients, ((0, capacity - len(pieces)), (0, 0), (0, 0))),
        )

    def __call__(self, t: Array) -> Array:
        place, (first, last) = t / (self.days * DAY), self.pieces
        piece = jnp.clip(jnp.floor(place), first, last - 1)
        coefficients, x = jnp.asarray(self.coefficients)[(piece - first).astype(int)], 2 * (place - piece) - 1
        later = latest = jnp.zeros(coefficients.shape[1])
        for row in coefficients[:0:-1]:  # Clenshaw's recurrence
            later, latest = row + 2 * x * later - latest, later
        return (coefficients[0] + x * later - latest) * jnp.where(
            (first <= place) & (place <= last) & (first < last), 1.0, jnp.nan
        )


class Track(Table):
    """The position of a body from a centre, in the ICRF, as a function of the seconds since `epoch`."""

    body: str = eqx.field(static=True)
    centre: str = eqx.field(static=True)

    def __init__(self, body: str, centre: str, epoch: Any) -> None:
        self.body, self.centre = known_body(body), known_body(centre)
        if self.body == self.centre:
            raise ValueError(f"the body and the centre are both {self.body!r}")
        names = {self.body, self.centre}
        super().__init__(epoch, "tdb", 4.0 if names & {"Earth", "Moon"} else 8.0 if "Mercury" in names else 16.0, 3)

    def _sample(self, whole: float, fractions: np.ndarray) -> np.ndarray:
        return relative_state(self.body, self.centre, whole, fractions)[:3]

    def _require_span(self, first: float, last: float) -> None:
        require_span(first, last, 2 * self.days)


class EarthRotation(Table):
    """The rotation between the GCRS and the ITRS, as a function of the seconds since `epoch`."""

    def __init__(self, epoch: Any) -> None:
        super().__init__(epoch, "tt", 2.0, 6)

    def to_body(self, vector: Array, t: Array) -> Array:
        return self.matrix(t) @ vector

    def from_body(self, vector: Array, t: Array) -> Array:
        return vector @ self.matrix(t)

    def angle(self, t: Array) -> Array:
        """The Earth rotation angle, with its whole turns since the epoch."""
        return self(t)[5] + ROTATION_RATE * t

    def matrix(self, t: Array, angle: Array | None = None) -> Array:
        """Return the matrix from the GCRS to the ITRS, or what it would be at another `angle` of rotation.

        Polar motion is applied to first order, which leaves an error of about 1e-11 rad.
        """
        X, Y, Z, x, y, lead = self(t)
        a = 1 / (1 + Z)
        rows = jnp.array([[1 - a * X * X, -a * X * Y, -X], [-a * X * Y, 1 - a * Y * Y, -Y], [X, Y, Z]])
        first, second = rotate(rows[0], rows[1], -(lead + ROTATION_RATE * t if angle is None else angle))
        return jnp.array([first + x * rows[2], second - y * rows[2], rows[2] - x * first + y * second])

    def _sample(self, whole: float, fractions: np.ndarray) -> np.ndarray:
        (X, Y, s), (x, y, lead) = (
            erfa.xys06a(whole, fractions),
            orientation(Time(whole, fractions, format="jd", scale="tt")),
        )
        at_epoch = erfa.era00(*np.asarray(self.julian_date))
        angle = at_epoch + 2 * np.pi * _TURNS_A_DAY * lead / DAY - s + erfa.sp00(whole, fractions)
        return np.array([X, Y, np.sqrt(1 - X**2 - Y**2), x, y, angle])

    def _require_span(self, first: float, last: float) -> None:
        require_orientation(Time([first, last], format="jd", scale="tt"), self.days)
