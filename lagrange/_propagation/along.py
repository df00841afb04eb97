"""Integrals and linear equations along a trajectory, which is run again with them beside its elements."""

import abc
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from elements.internal import map_orbits
from gauges import Osculating
from lagrange_runtime import Module, Packed, compiled, unpacked

from .._dynamics.equations import physical_state
from .._dynamics.nbody.group import each_body
from .._integrate.carrying import Carrying
from .._integrate.march import begin
from .._integrate.problem import Method, Problem
from .._integrate.recorder import Sample
from .._integrate.run import Outcome, Run, Start
from .execute import execute, is_same
from .progress import Report
from .trajectory import Trajectory

_SAMPLES = 16
"""The most output times at which the integrand is sampled, to find the scale of the load."""


class Integrand(Module):
    """The rates of a load of vectors, of shape (K, 3), which is zero at t0."""

    @abc.abstractmethod
    def rates(self, state: State, t: Array, load: Array | None) -> Array:
        """The rates of the load at the physical state of one body. A `load` of None stands for zeros."""


def integrate_along(integrand: Integrand, path: Trajectory, times: Any, progress: Report | None = None) -> Array:
    """The load at `times`, of shape (batch, T, K, 3), with an axis of bodies before K for an `NBody`."""
    if path._run.t0.ndim:
        raise ValueError("this trajectory was made under jax.vmap: pass it on inside the function that is mapped")
    run = path._run.fixed()
    settings = {"initial_gauge": None if is_same(run.gauge, Osculating()) else Osculating()}
    scale = _scale(integrand, path._start.state, path.position, path.velocity, run.system.mu, run.t0, path.times)
    carrying = _CarryingRun(**vars(run) | settings, integrand=integrand, scale=scale)
    return execute(carrying, path._start.state, times, progress, lambda _, outcome: _loads(outcome))


class _CarryingProblem(Problem):
    integrand: Integrand

    @property
    def is_kepler_motion(self) -> bool:
        return False

    def rates(self, x: Carrying, t: Array) -> Array:
        state = physical_state(self.system, self.gauge, x.to_state(self.system.mu, t), t)
        carried = each_body(lambda _, state, load: self.integrand.rates(state, t, load), self.system.mu, state, x.load)
        return jnp.append(super().rates(x.members, t), carried)


class _CarryingRun(Run):
    integrand: Integrand
    scale: Array

    def problem(self, span: Array) -> Problem:
        return _CarryingProblem(**vars(super().problem(span)), integrand=self.integrand)

    def open(self, initial: ElementSet, span: Array) -> tuple[Start, Any]:
        return _loaded(*super().open(initial, span), self.scale, self.method)


@compiled
def _loaded(start: Start, progress: Any, scale: Array, method: Method) -> tuple[Start, Any]:
    point = unpacked(progress).point.carrying(scale)
    loaded = begin(method, point, unpacked(progress).status)
    start = Start(start.state, point.x, Sample.at(point).flattened())
    return start, Packed.of(loaded) if isinstance(progress, Packed) else loaded


@compiled
def _scale(integrand: Integrand, first: State, r: Array, v: Array, mu: Array, t0: Array, times: Array) -> Array:
    """The scale of the load: the most that each of its vectors changes in a radian of the orbit.

    The largest value is taken over the start and some of the output times.
    """

    def size(state: State, mu: Array, t: Array) -> Array:
        rates = jnp.linalg.norm(integrand.rates(state, t, None), axis=-1)
        return rates * jnp.sqrt((state.position**2).sum() ** 1.5 / mu)

    def sampled(start: Array, values: Array, axis: int) -> Array:
        some = values.take(np.arange(0, len(times), len(times) // _SAMPLES + 1), axis)
        return jnp.concatenate([jnp.expand_dims(start, axis), some], axis)

    axis, at = len(first.shape) - mu.ndim, sampled(t0, times, 0)
    states = State(sampled(first.position, r, axis), sampled(first.velocity, v, axis))
    sizes = jnp.nan_to_num(map_orbits(size, states, mu, at[:, None] if mu.ndim else at))
    largest = jax.lax.stop_gradient(sizes.reshape(-1, *mu.shape, sizes.shape[-1]).max(axis=0))
    return (largest + 1e-100)[..., None] * np.ones(3)


@compiled
def _loads(outcome: Outcome) -> Array:
    def one(start: Start, table: Array) -> Array:
        return jax.vmap(lambda row: Sample.from_row(row, start.x).x.load)(table)

    fn: Any = one
    for _ in range(outcome.status.ndim):
        fn = jax.vmap(fn)
    return fn(outcome.start, outcome.table)
