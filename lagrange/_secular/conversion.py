"""Conversions between a user's element set and the `MeanLongitudeSet` in which averaging is done."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State, TurnedEquinoctial
from elements.internal import MeanLongitudeSet
from lagrange_runtime import compiled, is_transforming

from .._dynamics.diagnosis import is_singular
from .torus import Orbit

_PHASES = 512
"""The number of values of the fast angle over which `mean_jacobian` averages."""


def flattened(conics: State, *scalars: Any) -> tuple[Any, ...]:
    """The states and the scalars, broadcast together and laid out in rows."""
    xp = jnp if is_transforming() else np
    vectors = (xp.broadcast_to(v, (*conics.shape, 3)).reshape(-1, 3) for v in (conics.position, conics.velocity))
    position, velocity = vectors
    rows = conics._replace(position=position, velocity=velocity, label=None)
    return rows, *(xp.broadcast_to(scalar, conics.shape).ravel() for scalar in scalars)


def orbits_of(conics: State, mu: Array, t: Any) -> Orbit:
    """The elements Z of these conics, as an `Orbit` with a row for each orbit of a batch, or each set of bodies."""
    xp, shape = jnp if is_transforming() else np, conics.shape[: len(conics.shape) - mu.ndim]
    z, sense = _coordinates(conics.with_label(None), mu)
    return Orbit(xp.asarray(z), xp.asarray(sense), xp.broadcast_to(t, shape).ravel())


@compiled
def _coordinates(conics: State, mu: Array) -> tuple[Array, Array]:
    z = MeanLongitudeSet.from_state(conics, mu)
    return z.as_vector().reshape(-1, mu.size, 6), z.sense.reshape(-1, mu.size)


def as_set(vectors: Any, sense: Any) -> MeanLongitudeSet:
    """Make a `MeanLongitudeSet` from vectors that have the six elements on their last axis, with no check of them."""
    fields = {name: vectors[..., k] for k, name in enumerate(MeanLongitudeSet.field_names())}
    return MeanLongitudeSet._unchecked(**fields, sense=sense, label=None)


def unflattened(rows: Any, shape: tuple[int, ...]) -> Any:
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), rows)


def jacobian(x: ElementSet, z: MeanLongitudeSet, mu: Array, t: Array) -> Array:
    """The matrix ∂x/∂Z, with a row for each field of `x`. It is NaN where the set of `x` is singular.

    `x` and `z` must describe the same point.
    """
    conic = x.to_state(mu, t)
    place = z.place(conic.position)

    def column(change: Array) -> Array:
        dr, dg = jax.jvp(lambda place: place.state(mu), (place,), (place.tangent(change),))[1]
        return x._variation(dr, dg, mu, t)

    return jax.vmap(column, out_axes=1)(jnp.eye(6)) * jnp.where(is_singular(x, conic, mu), jnp.nan, 1.0)


def mean_jacobian(x: ElementSet, z: MeanLongitudeSet, mu: Array, t: Array) -> Array:
    """`jacobian`, with the row of a fast angle that does not advance uniformly averaged over the revolution."""
    if x._fast_angle_is_mean:
        return jacobian(x, z, mu, t)

    def at(phase: Array) -> tuple[Array, Array]:
        moved = x.with_vector(x.as_vector() + x._along_fast_angle(phase))
        here = MeanLongitudeSet.of(TurnedEquinoctial._in_axes(moved.to_state(mu, t), mu, z.sense))
        return jacobian(moved, here, mu, t), 1 / moved._keplerian_rates(mu, t).sum()

    matrices, durations = jax.vmap(at)(jnp.arange(_PHASES) * (2 * math.pi / _PHASES))
    mean = jnp.tensordot(durations, matrices, 1) / durations.sum()
    return jnp.where(x._mask(x.fast_angle)[:, None], mean, matrices[0])
