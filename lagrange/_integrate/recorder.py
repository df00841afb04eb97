"""The observer that reads the solution at the requested times."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

from elements import ElementSet

from .._dynamics.nbody.group import grouped, members
from .march import Segment
from .problem import Point, Problem

BLOCK = 16
"""The number of times that are read at once."""


class Sample(NamedTuple):
    """The solution at one time. The angles of `x` lack `turns` whole turns, and so keep their digits."""

    x: Any
    turns: Array
    rates: Array
    """The rates of the coordinates, from the derivative of the interpolated solution and not from the equations."""
    guide: Array

    @classmethod
    def at(cls, point: Point) -> Self:
        return cls(point.x, point.turns, jnp.zeros_like(point.turns), point.guide)

    @classmethod
    def from_row(cls, row: Array, like: Any) -> Self:
        vector = like.as_vector()
        return ravel_pytree(cls(like, vector, vector, jnp.zeros((*members(like).shape, 3))))[1](row)

    @staticmethod
    def like(elements: type[ElementSet], mu: Array) -> Any:
        """Elements of zeros, with the shapes that `from_row` needs in its argument `like`."""
        fields = {name: jnp.zeros(mu.shape + shape) for name, shape in elements._shapes().items()}
        return grouped(elements._unchecked(**fields, label=None), mu)

    @staticmethod
    @functools.cache
    def length(elements: type[ElementSet], bodies: int) -> int:
        """The length of a row, which holds the set's fields, its coordinates' turns and rates, and the guide."""
        return bodies * (sum(map(math.prod, elements._shapes().values())) + 2 * len(elements._mask()) + 3)

    def flattened(self) -> Array:
        return ravel_pytree(self)[0]


class Recorder(NamedTuple):
    """An observer that fills a table with the samples at the times in its queue, of which `done` are filled."""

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
            changes, rates, *further = segment.interpolant(times)
            rows = jnp.concatenate([problem.at_nodes(row, times, changes, rates), *further]).T
            table = jax.lax.dynamic_update_slice_in_dim(recorder.table, rows, recorder.done, axis=0)
            return Recorder(self.queue, recorder.done + (due <= reached).sum(), table)

        return jax.lax.while_loop(lambda recorder: self.queue[recorder.done] <= reached, read, self)


def along_rows(fn: Callable[..., Any], batch_axes: int) -> Callable[..., Any]:
    """Map `fn(start, row, t)` over the times, and then over a batch."""
    fn = jax.vmap(fn, in_axes=(None, 0, 0))
    for _ in range(batch_axes):
        fn = jax.vmap(fn, in_axes=(0, 0, None))
    return fn


def queued(distances: Any, xp: Any) -> tuple[Any, Any]:
    """The positive distances in order, and the place of each distance among them, with the array module `xp`.

    The queue is padded to one of a few lengths, so that a new number of times seldom needs a new program.
    """
    length = 4 * BLOCK
    while length < len(distances) + BLOCK:
        length *= 4
    padded = xp.concatenate([xp.where(distances > 0, distances, xp.inf), xp.full(length - len(distances), xp.inf)])
    if xp is jnp and length <= 16 * BLOCK:  # XLA cannot emit a sort within one function, so compare all pairs
        index = np.arange(length)
        rank = ((padded < padded[:, None]) | ((padded == padded[:, None]) & (index < index[:, None]))).sum(axis=1)
        return jnp.where(rank == index[:, None], padded, 0.0).sum(axis=1), rank[: len(distances)]
    order = padded.argsort(stable=True)
    return padded[order], order.argsort(stable=True)[: len(distances)]
