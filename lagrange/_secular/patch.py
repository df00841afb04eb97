"""One piece of the rates on its sheet: its mean, and the periodic terms that it drives.

Without a resonance the sheet is a grid, of the nodes on the orbit by evenly spaced values of the second phase. Where
k₁ λ + k₂ θ is resonant, it is the closed curve on which that angle keeps its present value, laid out as |k₂| rows of
one revolution each. The resonant harmonics are constant along that curve, so the same plain mean keeps them.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .expansion import Sheet
from .quadrature import Revolution, cis, harmonics

_FAST = np.eye(6)[5, :, None, None]
"""It selects the mean longitude among the six elements."""


class Patch(NamedTuple):
    """Values on it have the shape (6, second phase, orbit).

    Attributes:
        angles: The second phase, which rises by equal steps from row to row.
        n: The Keplerian mean motion.
        own_rate: The rate at which the periodic terms take the orbit's phase to advance.
        other_rate: Likewise for the second phase.
    """

    sheet: Sheet
    orbit: Revolution
    angles: Array
    n: Array
    own_rate: Array
    other_rate: Array

    def mean(self, values: Array) -> Array:
        return self.orbit.mean(values).mean(axis=-1)

    def mean_of_rows(self, rows: list[Array]) -> Array:
        return jnp.stack([self.orbit.mean(row) for row in rows]).mean(axis=-1)

    def harmonics(self, values: Array) -> Array:
        """Row l of the result is the coefficient of exp(i l θ) along the orbit, for l from 0 to half the rows."""
        return jnp.fft.rfft(values, axis=-2) * (cis(-self.orders * self.angles[0]) / len(self.angles))

    def turns(self) -> Array:
        """The rate of the phase of each of the `harmonics`, divided by the orbit's."""
        return self.orders * self.other_rate / self.own_rate

    def periodic_terms(self, source: Array) -> Array:
        """ξ, of mean zero, whose rate of change by the fast phases is the source less its mean.

        The mean longitude also gains the integral of the mean motion's own periodic change, (dn/da) ξ_a.
        """
        if (rows := len(self.angles)) > 1:
            return jnp.fft.irfft(self._driven(jnp.fft.rfft(source, axis=-2), self.orders, 0.0), rows, axis=-2)
        terms = self.orbit.integral(source) / self.own_rate
        return terms + _FAST * self.orbit.integral(self.slope / self.own_rate * terms[0])

    def response(self, source: Array, extra_rate: Any) -> Array:
        """`periodic_terms`, of a complex source times a third phase that advances at `extra_rate`."""
        orders = harmonics(len(self.angles))[:, None]
        return jnp.fft.ifft(self._driven(jnp.fft.fft(source, axis=-2), orders, extra_rate), axis=-2)

    def slow_change(self, first: Array, terms: Array, change: Array, drift: Array, speeding: Array) -> Array:
        """The rate of the `terms` that the source `first` drives, at fixed phases, as the mean orbit drifts.

        It obeys the derivative of the terms' own equation. `change` is the rate of the source, `drift` that of a, and
        `speeding` holds those of `own_rate` and `other_rate`.
        """
        along = first - self.mean(first)[:, None, None] + _FAST * self.slope * terms[0]
        source = change + self.bending(drift, terms[0]) - speeding[0] / self.own_rate * along
        if len(self.angles) > 1:
            across = jnp.fft.irfft(1j * self.orders * jnp.fft.rfft(terms, axis=-2), len(self.angles), axis=-2)
            source -= (speeding[1] - speeding[0] * self.other_rate / self.own_rate) * across
        return self.periodic_terms(source)

    def bending(self, da: Array, other_da: Array) -> Array:
        """(d²n/da²) da da′, as a rate of the mean longitude."""
        return 3.75 * self.n / self.orbit.slow[0] ** 2 * da * other_da * _FAST

    @property
    def slope(self) -> Array:
        """dn/da."""
        return -1.5 * self.n / self.orbit.slow[0]

    def _driven(self, transformed: Array, orders: np.ndarray, extra_rate: Any) -> Array:
        """From the Fourier transform of a source over the rows, whose `orders` are given, to that of its terms."""
        turns, first_row = (orders * self.other_rate + extra_rate) / self.own_rate, cis(orders * self.angles[0])
        terms = self.orbit.response(transformed * (first_row.conj() * (1 / self.own_rate)), turns)
        return (terms + _FAST * self.orbit.response(self.slope / self.own_rate * terms[0], turns)) * first_row

    @property
    def orders(self) -> np.ndarray:
        """Those of the `harmonics`, as a column."""
        return np.arange(len(self.angles) // 2 + 1.0)[:, None]
