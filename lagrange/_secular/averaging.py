"""The method of averaging, for one orbit, in the coordinates Z of a `MeanLongitudeSet`.

With Z = Z̄ + ξ and ⟨ξ⟩ = 0, each order solves n ∂ξ/∂M = S − ⟨S⟩ + e_M n′ξ_a for its own source S, and adds ⟨S⟩ to the
mean rates. At first order S = δ₁. At second, S = δ₂ + (∂δ₁/∂Z) ξ₁ + e_M n″ξ_a²/2 − dξ₁/dt, where the last term is the
slow change of ξ₁, whose mean is zero.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet, mean_motion

from .expansion import Expansion
from .quadrature import Quadrature, periodic_integral, roughness

FEWEST_NODES = 32

_FAST = np.eye(6)[5]
"""e_M."""


class Quality(NamedTuple):
    """How far an average can be trusted."""

    roughness: Array
    """Along the orbit, and along the perturbation's own period."""
    coarse_roughness: Array
    """Along the orbit, had there been `FEWEST_NODES`."""
    strength: Array
    """The small parameter: the largest short-period term, or the mean change in a radian."""


class Revolution(NamedTuple):
    """The nodes on a mean orbit. Values on them have shape (6, times, nodes)."""

    z: MeanLongitudeSet
    n: Array
    quadrature: Quadrature

    @classmethod
    def of(cls, z: MeanLongitudeSet, mu: Array, nodes: int, first: Array | None = None) -> "Revolution":
        return cls(z, mean_motion(z.a, mu), Quadrature.around(z, nodes, first))

    def periodic_terms(self, source: Array) -> Array:
        """ξ."""
        terms = self.quadrature.integral(source) / self.n
        return terms + fast(self.quadrature.integral(-1.5 / self.z.a * terms[0]))

    def bending(self, da: Array, other_da: Array) -> Array:
        """e_M n″ da da′."""
        return fast(3.75 * self.n / self.z.a**2 * da * other_da)

    def quality(self, rates: Array) -> Quality:
        z, rates = jax.lax.stop_gradient((self.z, rates))
        per_tilt = 2 / (1 + z.h**2 + z.k**2)
        units = jnp.array([1 / z.a, 1, 1, per_tilt, per_tilt, 1]) / self.n
        scaled = jax.lax.stop_gradient(units[:, None, None] * rates * self.quadrature.weights)
        in_time = roughness(scaled.mean(axis=-1)) if rates.shape[1] > 1 else 0.0
        strength = jnp.maximum(abs(periodic_integral(scaled[:5])).max(), abs(scaled.mean(axis=-1)).max())
        return Quality(jnp.array([roughness(scaled), in_time]), roughness(scaled, FEWEST_NODES), strength)


def mean_rates(
    expansion: Expansion, shares: np.ndarray, z: MeanLongitudeSet, times: Array, order: int, nodes: int
) -> tuple[Array, Array | None, Quality]:
    """The first-order rates of each share, and the second-order ones of each pair: the first's rate on the second's ξ.

    Several `times` span a period of the perturbation, and are averaged over as well.
    """
    orbit = Revolution.of(z, expansion.system.mu, nodes)
    places = z, orbit.quadrature.true_longitudes, times[:, None]
    rates = _map(lambda share: expansion.first_order(share, *places), shares)
    means = orbit.quadrature.mean(rates)
    quality = jax.tree.map(lambda values: values.max(axis=0), jax.vmap(orbit.quality)(rates))
    if order == 1:
        return means.mean(axis=-1), None, quality

    terms = jax.vmap(orbit.periodic_terms)(rates)
    if len(times) > 1:  # the terms with the perturbation's own period
        terms += periodic_integral(means)[..., None] * (times[1] - times[0]) * len(times) / (2 * np.pi)

    def pair(share: Any, own: Array, other: Any, shift: Array) -> Array:
        source = expansion.variation(share, other, *places, _shift(shift, time=0, small=0.5))
        return orbit.quadrature.mean(source + orbit.bending(own[0], shift[0]) / 2).mean(axis=-1)

    second = _map(lambda share, own: _map(lambda *other: pair(share, own, *other), shares, terms), shares, terms)
    return means.mean(axis=-1), second, quality


def short_period(
    expansion: Expansion, z: MeanLongitudeSet, t: Array, order: int, nodes: int
) -> tuple[Array, Array, Quality]:
    """ξ at the mean elements `z`, and their first-order rates."""
    orbit = Revolution.of(z, expansion.system.mu, nodes, first=z.equinoctial().true_longitude)
    everything, longitudes = np.ones(len(expansion.names)), orbit.quadrature.true_longitudes
    rates = expansion.first_order(everything, z, longitudes, t[None, None])
    means, terms = orbit.quadrature.mean(rates)[..., None], orbit.periodic_terms(rates)
    if order == 2:
        drift = jnp.broadcast_to(means, terms.shape)
        shifts = jnp.concatenate([_shift(terms, time=0, small=0.5), _shift(drift, time=1, small=0)], axis=1)
        source, slow = jnp.split(
            expansion.variation(everything, everything, z, longitudes, jnp.full((2, 1), t), shifts), 2, 1
        )

        # The slow change of ξ₁ obeys the derivative of ξ₁'s own equation, in which n changes too.
        along = rates - means + fast(-1.5 * orbit.n / z.a * terms[0])
        slow = orbit.periodic_terms(slow + 1.5 * means[0] / z.a * along + orbit.bending(means[0], terms[0]))
        terms += orbit.periodic_terms(source + orbit.bending(terms[0], terms[0]) / 2 - slow)
    return terms[:, 0, 0], means[:, 0, 0], orbit.quality(rates)


def fast(values: Array) -> Array:
    """The values, as those of the mean longitude alone."""
    return _FAST.reshape(6, *[1] * values.ndim) * values


def _shift(elements: Array, time: float, small: float) -> Array:
    return jnp.concatenate([elements, jnp.full_like(elements[:1], time), jnp.full_like(elements[:1], small)])


def _map(fn: Callable[..., Array], *rows: Any) -> Array:
    """`jax.lax.map`, but a single row stays a constant that can be folded."""
    return fn(*(row[0] for row in rows))[None] if len(rows[0]) == 1 else jax.lax.map(lambda row: fn(*row), rows)
