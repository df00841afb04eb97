"""The elements of several bodies, as the one point that the integrator moves."""

from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from lagrange_runtime import Module


class Group(Module):
    """The elements of several bodies, with the methods that the integrator needs from a single element set.

    `members` has the bodies on its last axis.
    """

    members: ElementSet

    _fast_angle_is_true = False

    @property
    def angles(self) -> tuple[str, ...]:
        return self.members.angles

    @property
    def fast_angle(self) -> str | None:
        return self.members.fast_angle

    def as_vector(self) -> Array:
        return self.members.as_vector().ravel()

    def with_vector(self, vector: Array) -> Self:
        return type(self)(self.members.with_vector(vector.reshape(*self.members.shape, -1)))

    def to_state(self, mu: Array, t: Array) -> State:
        return self.members.to_state(mu, t)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return jax.vmap(lambda x, mu: x._keplerian_rates(mu, t))(self.members, mu).ravel()

    def _phase_field(self) -> None:
        """Return None: several bodies have no angle in common to step in, so they are stepped in time."""

    def _mask(self, *names: str | None) -> np.ndarray:
        return np.tile(self.members._mask(*names), self.members.shape)

    def _periodic(self) -> Array:
        return jax.vmap(lambda x: jnp.asarray(x._periodic()))(self.members).ravel()

    def _recharted(self) -> tuple[Self, Array]:
        members, recharted = jax.vmap(lambda x: x._recharted())(self.members)
        return type(self)(members), recharted.any()


def grouped(x: ElementSet, mu: Array) -> Any:
    """Wrap `x` in a `Group` if there are several bodies, which is so when `mu` is a vector."""
    return Group(x) if mu.ndim else x


def members(x: Any) -> ElementSet:
    """The element set inside a `Group` or another wrapper, or `x` itself if it is not wrapped."""
    return x if isinstance(x, ElementSet) else members(x.members)


def each_body(fn: Callable[..., Any], mu: Array, *values: Any) -> Any:
    """Call `fn(mu, *values)`, which is written for one body, and map it over the bodies if there are several."""
    return jax.vmap(fn)(mu, *values) if mu.ndim else fn(mu, *values)


def separations(position: Array, masses: Array) -> Array:
    """The distance between each two bodies. It is infinite where neither attracts the other."""
    distances = jnp.sqrt(((position[:, None] - position) ** 2).sum(axis=-1))
    return jnp.where((masses[:, None] + masses > 0) & ~np.eye(len(masses), dtype=bool), distances, jnp.inf)
