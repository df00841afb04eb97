"""Whole turns of angles, which a position and a velocity do not record.

A run follows the node, the pericentre and the mean anomaly from segment to segment: the guide. Every angle of every
set winds by whole multiples of these three, so the guide makes any set continuous, however sparse the output times.
"""

import functools
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Kepler, State
from elements.internal import Conic, angle_or_zero, node_and_latitude
from lagrange_runtime import Module, compilation

TURN = 2 * np.pi

_CIRCLES = np.eye(3)[:, None, :] * np.linspace(0, TURN, 17)[:, None]
"""Three walks through (Ω, ω, M). In each, one angle makes a turn in steps that are small enough to be followed."""


class Orientation(Module):
    """The principal values of Ω, ω and M (zero when unbound), the mean motion, and ±1 for prograde or retrograde."""

    angles: Array
    mean_motion: Array
    sense: Array

    @classmethod
    def of(cls, conic_state: State, mu: Array) -> Self:
        conic = Conic.through(conic_state.position, conic_state.velocity, mu)
        i, raan, latitude = node_and_latitude(conic_state.position, conic)
        true_anomaly = angle_or_zero(conic.e_sin, conic.e_cos, (conic.e_sin == 0) & (conic.e_cos == 0))
        bound = conic.inverse_a > 0
        mean_anomaly = jnp.where(bound, true_anomaly - conic.equation_of_centre(), 0.0)
        angles = jnp.where(conic.h > 0, jnp.array([raan, latitude - true_anomaly, mean_anomaly]), 0.0)
        mean_motion = jnp.sqrt(mu * jnp.maximum(conic.inverse_a, 0.0) ** 3)
        return cls(angles, mean_motion, jnp.where(i > np.pi / 2, -1, 1).astype(float))


def turns_to_drop(excess: Array, sense: Array) -> Array:
    """The whole turns in an unexplained change of (Ω, ω, M).

    They are counted in Ω, Ω ± ω and Ω ± ω + M, so that the sums stay right where e or i is too small for the parts
    to be followed.
    """
    raan, argp, mean_anomaly = jnp.moveaxis(excess, -1, 0) / TURN
    node, apse, body = jnp.round(raan), jnp.round(argp + sense * raan), jnp.round(mean_anomaly + argp + sense * raan)
    return jnp.stack([node, apse - sense * node, body - apse], axis=-1)


def follow(guide: Array, before: Orientation, after: Orientation, duration: Array) -> Array:
    """The continuous (Ω, ω, M) at the end of a segment, from those at its start."""
    expected = guide + np.array([0, 0, 1]) * ((before.mean_motion + after.mean_motion) / 2 * duration)[..., None]
    return after.angles - TURN * turns_to_drop(after.angles - expected, after.sense)


def continuous(x: ElementSet, conic: Orientation, guide: Array, mu: Array, times: Array) -> Array:
    """The coordinates of `x` along one trajectory, with their angles unwrapped from the first row."""
    order = jnp.argsort(times)
    steps = turns_to_drop(jnp.diff((conic.angles - guide)[order], axis=0), conic.sense[order][1:])
    dropped = jnp.cumsum(jnp.concatenate([jnp.zeros((1, 3)), jnp.nan_to_num(steps)]), axis=0)[jnp.argsort(order)]
    dropped += turns_to_drop((conic.angles - guide)[0], conic.sense[0]) - dropped[0]
    angles = conic.angles - TURN * dropped

    windings, offsets = (jnp.where(conic.sense[0] > 0, pair[0], pair[1]) for pair in _windings(type(x)))
    expected = angles @ windings + offsets
    if x.time_dependent:
        expected += jax.vmap(_explicit_rates, in_axes=(0, None, 0))(x, mu, times) * times[:, None]
    vector = x.as_vector()
    turns = jnp.round((expected - vector) / TURN)
    return vector + TURN * jnp.where(jax.vmap(lambda x: jnp.asarray(x._periodic()))(x), turns, 0.0)


def nearest_turn(x: ElementSet, like: ElementSet | None) -> ElementSet:
    """`x`, with the whole turns of `like` if that is of the same set, so that angles start as the user gave them."""
    if like is None or not isinstance(x, type(like)):
        return x
    turns = jnp.round((like.as_vector() - x.as_vector()) / TURN)
    return x.with_vector(x.as_vector() + TURN * jnp.where(x._periodic(), turns, 0.0))


def _explicit_rates(x: ElementSet, mu: Array, t: Array) -> Array:
    state = x.to_state(mu, t)
    return jax.jvp(lambda t: x.from_state(state, mu, t).as_vector(), (t,), (jnp.ones_like(t),))[1]


def _windings(elements: type[ElementSet]) -> tuple[Array, Array]:
    """How often each coordinate turns per turn of Ω, ω and M, and its mean offset: prograde, then retrograde.

    They are measured by walking round each of the three circles, so a user's set need not declare them.
    """
    values = elements.from_state(_round_the_circles(), 1.0).as_vector()
    steps = jnp.diff(values, axis=2)
    windings = jnp.round((steps - TURN * jnp.round(steps / TURN)).sum(axis=2) / TURN)
    rest = values - _CIRCLES @ windings[:, None]
    return windings, jnp.arctan2(jnp.sin(rest).sum(axis=(1, 2)), jnp.cos(rest).sum(axis=(1, 2)))


@functools.cache
def _round_the_circles() -> State:
    """The states along `_CIRCLES` on a prograde and a retrograde ellipse, as constants even within a trace."""
    with jax.core.eval_context(), compilation("never"):
        orbits = Kepler(1.0, 0.1, np.array([0.5, 2.5])[:, None, None], *np.moveaxis(_CIRCLES, -1, 0))
        return jax.tree.map(np.asarray, orbits.to_state(1.0))
