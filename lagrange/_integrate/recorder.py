"""The observer that reads the solution at the requested times."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from .._dynamics.nbody.group import members
from .march import Segment
from .problem import Point, Problem

BLOCK = 16
"""The number of times that are read at once."""


class Sample(NamedTuple):
    """The solution at one time. The angles of `x` lack `turns` whole turns, and so keep their digits."""

    x: Any
    turns: Array
    rates: Array
    """From the derivative of the interpolated solution, not from the equations."""
    guide: Array

    @classmethod
    def at(cls, point: Point) -> Self:
        return cls(point.x, point.turns, jnp.zeros_like(point.turns), point.guide)

    @classmethod
    def from_row(cls, row: Array, like: Any) -> Self:
        vector = like.as_vector()
        return ravel_pytree(cls(like, vector, vector, jnp.zeros((*members(like).shape, 3))))[1](row)

    def flattened(self) -> Array:
        return ravel_pytree(self)[0]


class Recorder(NamedTuple):
    queue: Array
    """Distances in time from t0, ascending, and padded with at least `BLOCK` infinities."""
    done: Any
    table: Any
    """A flattened `Sample` for each time in the queue. The rows from `done` on mean nothing."""

    def observe(self, problem: Problem, segment: Segment) -> "Recorder":
        start, end = segment.start, segment.end
        reached = jnp.where(segment.last, abs(problem.span), jnp.where(segment.accepted, abs(end.elapsed), -1.0))

        def row(time: Array, change: Array, rates: Array) -> Array:
            fraction = jnp.where(
                time == 0, 0.0, time / ((end.elapsed - start.elapsed) + (end.elapsed_low - start.elapsed_low))
            )
            x = start.x.with_vector(start.x.as_vector() + change)
            return Sample(x, start.turns, rates, start.guide + fraction * (end.guide - start.guide)).flattened()

        def read(recorder: Recorder) -> Recorder:
            due = jax.lax.dynamic_slice_in_dim(self.queue, recorder.done, BLOCK)
            times = (problem.direction * jnp.minimum(due, reached) - start.elapsed) - start.elapsed_low
            rows = problem.at_nodes(row, times, *segment.interpolant(times)).T
            table = jax.lax.dynamic_update_slice_in_dim(recorder.table, rows, recorder.done, axis=0)
            return Recorder(self.queue, recorder.done + (due <= reached).sum(), table)

        return jax.lax.while_loop(lambda recorder: self.queue[recorder.done] <= reached, read, self)
