"""Reading a segment's solution at any time within it."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import Module

from .chebyshev import grid
from .variable import Variable

_CLOSE, _MOST_STEPS = 1e-13, 10
"""Newton's method ends at a correction of this share of the segment. From the nearest node it needs four steps."""


class Solution(Module):
    """The `Interpolant` of a segment, from the unknowns and their slopes at the nodes."""

    variable: Variable
    unknowns: Array
    slopes: Array
    spread: bool = eqx.field(static=True)

    def __call__(self, times: Array) -> tuple[Array, Array]:
        _, changes, rates = self.located(times)
        return changes, rates

    def located(self, times: Array) -> tuple[Array, Array, Array]:
        """The place on the grid at which each of `times` is reached, and the coordinates' changes and rates there."""
        size, nodes = self.unknowns.shape
        # Without this tie to the times, XLA moves the work out of the recorder's loop, and does it for every segment.
        tie = 0 * times[0]
        chebyshev, variable = grid(nodes, self.spread), self.variable._replace(step=self.variable.step + tie)
        moved, moving = jax.vmap(variable.motion, -1, -1)(
            jnp.asarray(chebyshev.nodes), self.unknowns + tie, self.slopes + tie
        )
        rows = jnp.vstack([chebyshev.spacing, moved, moving])

        def newton(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            where, _, _, count = carry
            spacing, values = jnp.split(chebyshev.interpolate(rows, where), [1])
            correction = (times - values[size]) / jnp.where(values[-1] == 0, 1.0, values[-1])
            return jnp.clip(where + correction / spacing[0], 0, 1), values, correction, count + 1

        passed = (abs(moved[-1]) < abs(times)[:, None]).astype(float) @ np.diff(chebyshev.places, append=1.0)
        start = (passed, jnp.zeros((len(rows) - 1, len(times))), jnp.ones_like(times), jnp.array(0))
        where, values, correction, _ = jax.lax.while_loop(
            lambda carry: (abs(carry[2]).max() > _CLOSE) & (carry[3] < _MOST_STEPS), newton, start
        )
        changes, slopes = values[:size], values[size + 1 : -1]
        return where, changes + correction * slopes + variable.point.x_low[:, None], slopes / values[-1]
