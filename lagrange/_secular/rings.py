"""The mutual secular rates of N bodies, by Gauss's method: averaged over its orbit, a body attracts as a ring."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from elements import State
from elements.internal import MeanLongitudeSet

from .averaging import Quality, Revolution
from .expansion import mean_longitude_change


def ring_rates(order: int, sizes: tuple[int, int], _: None, row: tuple[Any, ...]) -> tuple[Array, Quality]:
    """The first-order rates of a body's `MeanLongitudeSet` under another's pull. The indirect part averages to zero."""
    own, mu, other, other_mu, strength = row
    z, ring = MeanLongitudeSet.from_state(own, mu), MeanLongitudeSet.from_state(other, other_mu)
    orbit, around = Revolution.of(z, mu, sizes[0]), Revolution.of(ring, other_mu, sizes[0]).quadrature
    sources: State = jax.vmap(lambda longitude: ring.equinoctial(longitude).to_state(other_mu))(around.true_longitudes)

    def at(longitude: Array) -> Array:
        x = z.equinoctial(longitude)
        gaps = sources.position - x.to_state(mu).position
        squares = jnp.where(strength > 0, (gaps**2).sum(axis=1), 1.0)
        pulls = strength * gaps.T / (squares * jnp.sqrt(squares))
        return mean_longitude_change(x, x._variation(jnp.zeros(3), around.mean(pulls), mu, mu))

    rates = jax.lax.map(at, orbit.quadrature.true_longitudes, batch_size=128).T
    return orbit.quadrature.mean(rates), orbit.quality(rates[:, None])
