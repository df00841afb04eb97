"""A quicker run for Kepler's and Delaunay's sets, which carries the argument of latitude u in the place of their phase.

The phase of these sets is ω + M, and u is that plus the equation of the centre, ν − M. The start and the results are
converted here, so nothing else sees u.
"""

import functools
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from elements.internal import BY_LATITUDE, Conic
from lagrange_runtime import Packed, compiled_whole, unpacked

from .march import begin
from .picard import Picard
from .problem import Method, Point
from .recorder import Sample, along_rows
from .run import Outcome, Run, Start

_LARGEST_E = 0.99
"""The largest eccentricity for this form. Beyond it, p/(1 + e cos ν) loses digits that the mean anomaly keeps."""
_ROUNDING_LIMIT = 1e-10
"""The relative rounding error of the state at which this form is given up, before its steps have grown short."""


class RunByLatitude(Run):
    """A run that integrates u. Its `Start` is in the run's own set, but its table holds u until it is `restored`."""

    @classmethod
    def if_suited(cls, run: Run, initial: ElementSet) -> Self | None:
        """The same run in this form, or None unless it is a `Picard` run of a perturbed ellipse in a suitable set.

        An unperturbed run would gain nothing, since its M is a straight line in time.
        """
        system = run.system
        if run.elements not in BY_LATITUDE or system.mu.ndim or not system.terms or type(run.method) is not Picard:
            return None
        state, mu = initial.to_state(system.mu, run.t0), np.asarray(system.mu)
        r, v = np.asarray(state.position), np.asarray(state.velocity)
        r_squared, v_squared = (r * r).sum(axis=-1), (v * v).sum(axis=-1)
        p, inverse_a = (r_squared * v_squared - (r * v).sum(axis=-1) ** 2) / mu, 2 / r_squared**0.5 - v_squared / mu
        is_round = (p * inverse_a > 1 - _LARGEST_E**2).all()
        return cls._unchecked(**vars(run) | {"rounding_limit": _ROUNDING_LIMIT}) if is_round else None

    def open(self, initial: ElementSet, span: Any) -> tuple[Start, Any]:
        start, progress = super().open(initial, span)
        return start, _with_latitude(start.x, progress, self.method, self.system.mu, self.t0)


@functools.partial(compiled_whole, is_heavy=False)
def _with_latitude(x: ElementSet, progress: Any, method: Method, mu: Array, t0: Array) -> Any:
    vector = x.as_vector() + x._mask(x._phase_field()) * (x._hidden_phase(mu, t0) + _centre(x, mu, t0))
    point = Point.first(Sample.like(BY_LATITUDE[type(x)], mu).with_vector(vector), mu, None, t0)
    swapped = begin(method, point, unpacked(progress).status)
    return Packed.of(swapped) if isinstance(progress, Packed) else swapped


@functools.partial(compiled_whole, is_heavy=False)
def restored(outcome: Outcome, times: Array, mu: Array, t0: Array) -> Array:
    """The table of a `RunByLatitude`, converted to the run's own set."""

    def row(start: Start, flat: Array, t: Array) -> Array:
        own, is_phase = start.x, start.x._mask(start.x._phase_field())
        sample = Sample.from_row(flat, Sample.like(BY_LATITUDE[type(own)], mu))

        def less_hidden(vector: Array, t: Array) -> Array:
            return vector - is_phase * own.with_vector(vector)._hidden_phase(mu, t)

        def converted(vector: Array, t: Array) -> Array:
            return less_hidden(vector, t) - is_phase * _centre(sample.x.with_vector(vector), mu, t)

        here = sample.x.as_vector(), t
        vector, rates = jax.jvp(converted, here, (sample.rates, jnp.ones(())))
        turns = jax.jvp(less_hidden, here, (sample.turns, jnp.zeros(())))[1]
        return jnp.where(t == t0, start.row, Sample(own.with_vector(vector), turns, rates, sample.guide).flattened())

    return along_rows(row, outcome.status.ndim)(outcome.start, outcome.table, times)


def _centre(x: ElementSet, mu: Array, t: Array) -> Array:
    state = x.to_state(mu, t)
    return Conic.through(state.position, state.velocity, mu).equation_of_centre()
