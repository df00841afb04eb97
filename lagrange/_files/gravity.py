"""A gravity field as a file gave it."""

import dataclasses
import math
from typing import Any, NamedTuple, Self

import numpy as np

_PERMANENT_TIDE = -1.39142e-8
"""The permanent tide's direct C₂₀, A₀H₀ (IERS Conventions 2010, 6.2)."""
_TIDE_FREE_C20 = -4.841653e-4


class Variation(NamedTuple):
    """One time-variable term. Its dates are Julian years, and it holds from `start` until `stop`."""

    kind: str
    """The row's key: gfct for a constant, trnd for a rate per year since `zero`, acos or asin for a periodic term."""
    l: int
    m: int
    cosine: float
    sine: float
    zero: float
    period: float
    start: float
    stop: float


@dataclasses.dataclass(frozen=True, eq=False)
class GravityModel:
    """A measured gravity field, as `read_gravity` returns it.

    `coefficients` holds the static, fully normalised C and S. Its shape is (2, degree + 1, degree + 1), and its last
    two indices are the degree l and the order m. `tide_system` says whether they include the permanent tide, and is
    "tide_free", "zero_tide", "mean_tide" or "unknown".
    """

    name: str
    mu: float
    radius: float
    tide_system: str
    coefficients: np.ndarray = dataclasses.field(repr=False)
    variations: tuple[Variation, ...] = dataclasses.field(default=(), repr=False)

    @property
    def degree(self) -> int:
        """The highest degree that the model holds."""
        return self.coefficients.shape[1] - 1

    def at(self, epoch: Any) -> np.ndarray:
        """Return the coefficients at an instant, including their trends and periodic terms."""
        from ..sky._time import as_time

        series, _, _ = self.series(as_time(epoch), self.degree)
        return series[0] + series[2::2].sum(axis=0)

    def series(self, epoch: Any, degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the coefficients as a series in the time τ since `epoch`, in years.

        The result has three parts. The first holds the factors of 1, of τ, and of cos 2πτ/P and sin 2πτ/P. The second
        holds the periods P, and the third is the span of τ in which the series is valid.
        """
        size, now = min(degree, self.degree) + 1, float(epoch.jyear)
        wanted = [term for term in self.variations if term.l < size]
        terms = [term for term in wanted if term.start <= now < term.stop]
        if len({term[1:3] for term in terms}) < len({term[1:3] for term in wanted}):
            first, last = min(term.start for term in wanted), max(term.stop for term in wanted)
            raise ValueError(
                f"the field {self.name!r} holds from {first:.1f} to {last:.1f}, but is needed at {now:.1f}"
            )
        periods = sorted({term.period for term in terms if term.period})
        series = np.zeros((2 + 2 * len(periods) if terms else 1, 2, size, size))
        series[0] = self.coefficients[:, :size, :size]
        for term in terms:
            place, pair = series[:, :, term.l, term.m], np.array([term.cosine, term.sine])
            if term.period:
                k, phase = 2 + 2 * periods.index(term.period), 2 * math.pi * (now - term.zero) / term.period
                phase -= math.pi / 2 * (term.kind == "asin")
                place[k : k + 2] += np.outer([math.cos(phase), -math.sin(phase)], pair)
            else:
                place[:2] += np.outer([now - term.zero, 1] if term.kind == "trnd" else [1, 0], pair)
        span = (
            max((term.start for term in terms), default=-math.inf),
            min((term.stop for term in terms), default=math.inf),
        )
        return series, np.array(periods), np.subtract(span, now)

    def tide_free(self, k2: float) -> Self:
        """Return the model without the permanent tide of an Earth that has the Love number `k2`.

        If the file did not say whether it includes that tide, the value of C₂₀ decides.
        """
        shares, system = {"tide_free": 0.0, "zero_tide": k2, "mean_tide": 1 + k2}, self.tide_system
        if self.degree < 2:
            return self
        if system not in shares:
            constant = (term.cosine for term in self.variations if term[:3] == ("gfct", 2, 0))
            excess = self.coefficients[0, 2, 0] + next(constant, 0.0) - _TIDE_FREE_C20
            system = min(shares, key=lambda name: abs(excess - shares[name] * _PERMANENT_TIDE))
        coefficients = self.coefficients.copy()
        coefficients[0, 2, 0] -= shares[system] * _PERMANENT_TIDE
        return dataclasses.replace(self, tide_system="tide_free", coefficients=coefficients)
