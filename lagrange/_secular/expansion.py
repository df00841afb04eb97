"""The planetary equations, expanded in a small parameter for each term of the perturbation and for the gauge."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from elements import TurnedEquinoctial
from elements.internal import MeanLongitudeSet
from gauges import Gauge
from lagrange_runtime import Module, unrolled

from .._dynamics.equations import planetary_equations
from .._dynamics.system import System
from .._perturbations.base import Sum, Term, unique_names


class Expansion(Module):
    """Its methods give the perturbed rates δ of a `MeanLongitudeSet`, of shape (6, …), at arrays of places and times.

    A `share` has an entry for each of the `names`, and says how much of that term takes part.
    """

    system: System
    gauge: Gauge

    @property
    def names(self) -> tuple[str, ...]:
        return unique_names([term.perturbation.name for term in self.system.terms] + ["gauge"] * self._has_own_gauge)

    def first_order(self, share: Any, z: MeanLongitudeSet, longitudes: Array, times: Array) -> Array:
        """δ₁."""

        def at(longitude: Array, t: Array) -> Array:
            return self._linear(jnp.zeros(len(self.names)), share, z.equinoctial(longitude), t)

        return _at_nodes(at, longitudes, times)

    def variation(
        self, share: Any, other: Any, z: MeanLongitudeSet, longitudes: Array, times: Array, shift: Array
    ) -> Array:
        """The change of δ₁ under a shift, whose eight rows are those of the elements, of the time, and of `other`.

        A shift of `other` by one half gives δ₂.
        """

        def at(longitude: Array, t: Array, shift: Array) -> Array:
            x, zero = z.equinoctial(longitude), jnp.zeros(len(self.names))
            primals, tangents = (
                (zero, x.as_vector(), t),
                (shift[7] * other, _equinoctial_change(x, shift[:6]), shift[6]),
            )
            return jax.jvp(lambda w, y, t: self._linear(w, share, x.with_vector(y), t), primals, tangents)[1]

        return _at_nodes(at, longitudes, times, shift)

    @property
    def _has_own_gauge(self) -> bool:
        return not self.gauge._vanishes_unperturbed

    def _linear(self, smalls: Array, share: Any, x: TurnedEquinoctial, t: Array) -> Array:
        def perturbed(smalls: Array) -> Array:
            terms = [_scaled(term, small) for term, small in zip(self.system.terms, smalls, strict=False)]
            gauge = _ScaledGauge(self.gauge, smalls[-1]) if self._has_own_gauge else self.gauge
            return planetary_equations(System(self.system.mu, Sum(tuple(terms))), gauge, x, t)[1]

        return mean_longitude_change(x, jax.jvp(perturbed, (smalls,), (jnp.asarray(share, float),))[1])


class _ScaledGauge(Gauge):
    """A gauge, with the part of Φ that remains without any perturbation scaled by `small`."""

    gauge: Gauge
    small: Array

    name = "scaled"

    def phi(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        return self.gauge.phi(dynamics, r, g, t) - (1 - self.small) * self.gauge.phi(System(dynamics.mu), r, g, t)


def _scaled(term: Term, small: Array) -> Term:
    factor, perturbation = term.perturbation._to_order(small)
    return Term(term.factor * factor, perturbation)


def mean_longitude_change(x: TurnedEquinoctial, change: Array) -> Array:
    return jax.jvp(lambda vector: MeanLongitudeSet.of(x.with_vector(vector)).as_vector(), (x.as_vector(),), (change,))[
        1
    ]


def _equinoctial_change(x: TurnedEquinoctial, change: Array) -> Array:
    """The inverse of `mean_longitude_change`. Only p and the longitude differ, and neither depends on the other."""
    own = jnp.array([1.0, 0, 0, 0, 0, 1])
    rest = mean_longitude_change(x, (1 - own) * change)
    return jnp.where(own > 0, (change - rest) / jnp.where(own > 0, mean_longitude_change(x, own), 1.0), change)


def _at_nodes(fn: Any, longitudes: Array, times: Array, *vectors: Array) -> Array:
    longitudes, times = jnp.broadcast_arrays(longitudes, times)
    rows = (jnp.broadcast_to(v, v.shape[:1] + times.shape).reshape(len(v), -1) for v in vectors)
    return unrolled(fn, longitudes.ravel(), times.ravel(), *rows).reshape(6, *times.shape)
