"""The phase of a periodic term, which averaging treats as a variable independent of the time."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from lagrange_runtime import Module, as_numbers

_SLACK = 1e-9
"""A margin in radians, which keeps rounding from moving the present phase to the far end of the period."""


class Cycle(Module):
    """A phase that advances at `rate`, from the value `start` at t = 0.

    A pose is the `size` numbers that a term needs in order to act as it would at a given phase, while everything slow
    stays as it is at the time t. In this class the pose is the next time at which the phase is reached. A subclass may
    use something more direct, such as the position of a body.
    """

    rate: Array
    start: Array

    size: ClassVar[int] = 1

    def __check_init__(self) -> None:
        vars(self).update({name: as_numbers(getattr(self, name), name) for name in ("rate", "start")})

    def angle(self, t: Array) -> Array:
        """The phase at the time `t`, with its whole turns."""
        return self.start + self.rate * t

    def pose(self, angle: Array, t: Array) -> Array:
        ahead = jnp.mod(angle - self.angle(t) + _SLACK, 2 * jnp.pi) - _SLACK
        return (t + ahead / self.rate)[None]


class Passing(Module):
    """A linear function of time, for a quantity whose `value` and `rate` are needed at only one `instant`."""

    value: Array
    rate: Array
    instant: Array

    def __call__(self, t: Any) -> Array:
        return self.value + self.rate * (t - self.instant)
