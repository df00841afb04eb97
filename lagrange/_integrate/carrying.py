"""Further unknowns, integrated beside the elements and under the same control of the error."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from lagrange_runtime import Module


class Carrying(Module):
    """Elements (`members`) together with a `load` of further unknowns, which the integrator treats as one set.

    An error in the load is measured against its `scale`.
    """

    members: Any
    load: Array
    scale: Array

    @property
    def angles(self) -> tuple[str, ...]:
        return self.members.angles

    @property
    def fast_angle(self) -> str | None:
        return self.members.fast_angle

    @property
    def _fast_angle_is_true(self) -> bool:
        return self.members._fast_angle_is_true

    @property
    def sensitivity(self) -> Array:
        """The weight of an error in each entry of the load. It falls as the load, and so its rounding, grows."""
        return 1 / (self.scale + 1e-3 * abs(self.load)).ravel()

    def as_vector(self) -> Array:
        return jnp.append(self.members.as_vector(), self.load)

    def with_vector(self, vector: Array) -> Self:
        own, load = jnp.split(vector, [len(vector) - self.load.size])
        return type(self)(self.members.with_vector(own), load.reshape(self.load.shape), self.scale)

    def to_state(self, mu: Array, t: Array) -> State:
        return self.members.to_state(mu, t)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self.padded(self.members._keplerian_rates(mu, t))

    def _phase_field(self) -> str | None:
        return self.members._phase_field()

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        return self.members._hidden_phase(mu, t)

    def _mask(self, *names: str | None) -> np.ndarray:
        return np.pad(self.members._mask(*names), (0, self.load.size))

    def _periodic(self) -> Array:
        return self.padded(jnp.asarray(self.members._periodic()))

    def _recharted(self) -> tuple[Self, Any]:
        members, recharted = self.members._recharted()
        return type(self)(members, self.load, self.scale), recharted

    def padded(self, values: Array) -> Array:
        """Values for the elements, followed by zeros for the load."""
        return jnp.append(values, jnp.zeros(self.load.size, values.dtype))
