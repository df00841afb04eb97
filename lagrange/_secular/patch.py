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
"""The unit vector e_λ, which selects the mean longitude among the six elements."""


class Patch(NamedTuple):
    """One piece's sheet, with what is needed to average over it. Values on it have the shape (6, second phase, orbit).

    Attributes:
        sheet: The points at which the piece is sampled.
        orbit: The nodes on the body's orbit, with their weights.
        angles: The second phase θ, which rises by equal steps from row to row.
        n: The Keplerian mean motion.
        own_rate: The rate of the orbit's phase that is used in solving for the periodic terms.
        other_rate: The rate of the second phase that is used there.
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
        """The Fourier coefficients of the values in the second phase θ, at each node of the orbit.

        Row l of the result is the coefficient of exp(i l θ), for l from 0 to half the number of rows.
        """
        return jnp.fft.rfft(values, axis=-2) * (cis(-self.orders * self.angles[0]) / len(self.angles))

    def turns(self) -> Array:
        """The rate of l θ for each of the `harmonics`, divided by the rate of the orbit's phase."""
        return self.orders * self.other_rate / self.own_rate

    def periodic_terms(self, source: Array) -> Array:
        """Solve for the periodic terms ξ, of mean zero, whose rate through the two phases is the source less its mean.

        The mean longitude also gains the integral of the mean motion's own periodic change, (dn/da) ξ_a.
        """
        if (rows := len(self.angles)) > 1:
            return jnp.fft.irfft(self._driven(jnp.fft.rfft(source, axis=-2), self.orders, 0.0), rows, axis=-2)
        terms = self.orbit.integral(source) / self.own_rate
        return terms + _FAST * self.orbit.integral(self.slope / self.own_rate * terms[0])

    def response(self, source: Array, extra_rate: Any) -> Array:
        """Like `periodic_terms`, for a complex source that multiplies exp(iψ), where ψ advances at `extra_rate`."""
        orders = harmonics(len(self.angles))[:, None]
        return jnp.fft.ifft(self._driven(jnp.fft.fft(source, axis=-2), orders, extra_rate), axis=-2)

    def slow_change(self, first: Array, terms: Array, change: Array, drift: Array, speeding: Array) -> Array:
        """The rate of change of the periodic `terms` at fixed phases, as the mean orbit drifts.

        It is found from the time derivative of the equation that the terms obey. `first` is the source that drives
        them, `change` is the rate of that source, `drift` is the rate of a, and `speeding` holds the rates of change of
        `own_rate` and `other_rate`.
        """
        along = first - self.mean(first)[:, None, None] + _FAST * self.slope * terms[0]
        source = change + self.bending(drift, terms[0]) - speeding[0] / self.own_rate * along
        if len(self.angles) > 1:
            across = jnp.fft.irfft(1j * self.orders * jnp.fft.rfft(terms, axis=-2), len(self.angles), axis=-2)
            source -= (speeding[1] - speeding[0] * self.other_rate / self.own_rate) * across
        return self.periodic_terms(source)

    def bending(self, da: Array, other_da: Array) -> Array:
        """(d²n/da²) times two changes of a, as a rate of the mean longitude. Half of it is n's second-order change."""
        return 3.75 * self.n / self.orbit.slow[0] ** 2 * da * other_da * _FAST

    @property
    def slope(self) -> Array:
        """dn/da, the derivative of the mean motion with respect to the semi-major axis."""
        return -1.5 * self.n / self.orbit.slow[0]

    def _driven(self, transformed: Array, orders: np.ndarray, extra_rate: Any) -> Array:
        """Solve for the periodic terms, one harmonic of the second phase at a time.

        The source and the result are Fourier transforms over the rows, and `orders` numbers their harmonics.
        """
        turns, first_row = (orders * self.other_rate + extra_rate) / self.own_rate, cis(orders * self.angles[0])
        terms = self.orbit.response(transformed * (first_row.conj() * (1 / self.own_rate)), turns)
        return (terms + _FAST * self.orbit.response(self.slope / self.own_rate * terms[0], turns)) * first_row

    @property
    def orders(self) -> np.ndarray:
        """The number l of each of the `harmonics`, as a column."""
        return np.arange(len(self.angles) // 2 + 1.0)[:, None]
