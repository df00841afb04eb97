"""A run of Kepler's or Delaunay's elements that steps in the argument of latitude. It serves most ellipses."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from elements.internal import BY_LATITUDE
from lagrange_runtime import Packed, compiled, unpacked

from .march import begin
from .picard import Picard
from .problem import Method, Point
from .recorder import Sample
from .run import Outcome, Run, Start

_LARGEST_E = 0.9


def suits(run: Run, initial: ElementSet) -> bool:
    if run.elements not in BY_LATITUDE or run.system.mu.ndim or not isinstance(run.method, Picard):
        return False
    state, mu = initial.to_state(run.system.mu, run.t0), np.asarray(run.system.mu)
    r, v = np.asarray(state.position), np.asarray(state.velocity)
    inverse_a = 2 / np.linalg.norm(r, axis=-1) - (v**2).sum(axis=-1) / mu
    return bool(((np.cross(r, v) ** 2).sum(axis=-1) / mu * inverse_a > 1 - _LARGEST_E**2).all())


class RunByLatitude(Run):
    """Its starts are in the original set, and its tables in the other until they are `restored`."""

    def open(self, initial: ElementSet, span: Array) -> tuple[Start, Any]:
        start, progress = super().open(initial, span)
        return start, _swapped(start.x, progress, self.method, self.system.mu, self.t0)


@compiled
def _swapped(x: ElementSet, progress: Any, method: Method, mu: Array, t0: Array) -> Any:
    point = Point.first(BY_LATITUDE[type(x)].of(x, mu), mu, None, t0)
    swapped = begin(method, point, unpacked(progress).status)
    return Packed.of(swapped) if isinstance(progress, Packed) else swapped


@compiled
def restored(outcome: Outcome, times: Array, mu: Array, t0: Array) -> Outcome:
    def row(like: ElementSet, flat: Array, t: Array) -> Array:
        kind = BY_LATITUDE[type(like)]
        sample = Sample.from_row(flat, kind._unchecked(**vars(like)))
        x, rates = jax.jvp(lambda x: x.restored(mu), (sample.x,), (sample.x.with_vector(sample.rates),))
        turns = sample.turns - kind._mask(kind.fast_angle) * (sample.turns @ kind._mask(kind.pericentre))
        return jnp.where(t == t0, flat, Sample(x, turns, rates.as_vector(), sample.guide).flattened())

    rows: Any = jax.vmap(row, (None, 0, 0))
    for _ in range(outcome.status.ndim):
        rows = jax.vmap(rows, (0, 0, None))
    return outcome._replace(table=rows(outcome.start.x, outcome.table, times))
