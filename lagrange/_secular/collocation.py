"""The integrator of the averaged equations: collocation at Gauss's nodes.

If the average over the orbit turns out to have too few nodes, or the perturbation has grown too strong to average, the
run reports a stall at once. `integration` then decides whether to start again.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import mean_motion
from lagrange_runtime import Module

from .._integrate.breakpoints import time_to_next
from .._integrate.problem import EPSILON, Attempt, Method, Point, Trial
from .._integrate.tangents import excess
from .flow import scales, unwound
from .iteration import ALONG_TRACK, Model, gauss_rule, iterate, keplerian
from .validity import STRONG

_WANTED_SWEEPS = 16
"""The number of sweeps that a segment should take. One that needs more is cheaper as two segments."""
_SAFETY, _MOST_GROWTH = 0.92, 4.0
"""The fraction of the predicted length that is tried, and the usual limit on the ratio of a segment to the last."""
_SMALL, _SMALLEST = 0.1, 1e-4
"""While e or tan(i/2) is between these values, its tolerance is proportional to it. An instability is then followed
accurately from its small beginning."""
_WANTED_TURN, _MOST_TURN = 2.5, 3.3
"""The angle, in radians, through which the node or the pericentre of the `Unwound` elements should turn in a segment,
and the most that is accepted. It is limited because whole turns are counted only at the ends of a segment."""
_SHORTEST = 1e-10
"""A run has stalled once its step is shorter than this many radians of the quickest orbit."""


class _Control(NamedTuple):
    """What one segment hands to the next: the length to try, and the linear model of the rates."""

    step: Array
    model: Model


class Collocation(Method):
    """The method that integrates a segment by collocation at this many Gauss `nodes` in time."""

    nodes: int = eqx.field(default=20, static=True)

    def first_control(self, point: Point) -> _Control:
        size = len(point.x_low)
        blank = Model(jnp.zeros(size), jnp.zeros((size, size)), jnp.zeros((), int))
        return jax.lax.stop_gradient(_Control(unwound(point.x).slow_time.min(), blank))

    def attempt(self, problem: Any, point: Point, control: _Control, memory: None) -> Trial:
        reach = jnp.minimum(abs(point.remaining(problem)), time_to_next(problem, point))
        own, rule = unwound(point.x), gauss_rule(self.nodes)
        n = mean_motion(own.a, problem.system.mu)
        length = jnp.minimum(jnp.minimum(control.step, reach), jax.lax.stop_gradient(problem.most_radians / n.max()))
        duration, tolerance = problem.direction * length, _tolerance(problem, point, length)
        last, coarseness, model = iterate(rule, problem, point, duration, control.model, tolerance)
        slopes = duration * (last.slopes + keplerian(problem, point, last.unknowns[:, :-1]))

        tail = slopes @ rule.to_integrated_series[:, -2:]
        error = excess(problem, point, tail, last.unknowns, tolerance + 4 * EPSILON * abs(slopes).max(axis=1)).max()
        turn = _turn(point, last.unknowns)
        sound = last.settled & (error <= 1) & (turn < _MOST_TURN)
        growth = _SAFETY * (error + 1e-30) ** (-1 / self.nodes)
        growth = jnp.minimum(growth, jnp.minimum(_WANTED_SWEEPS / last.made, _MOST_GROWTH))
        growth = jnp.where(sound & (error < 1e-3), jnp.minimum(_WANTED_SWEEPS / last.made, 2 * growth), growth)
        growth = jnp.minimum(growth, jnp.maximum(_WANTED_TURN / turn, 0.7))
        growth = jnp.where(sound, growth, jnp.where(last.settled, jnp.clip(growth, 0.2, 0.85), 0.3))
        step = jnp.where(sound & (length < control.step), control.step, length * growth)

        pace = abs(last.slopes).max(axis=1).reshape(*own.shape, 6) / (scales(own) * n[..., None])
        coarse = sound & ~(coarseness <= 1)
        stalled = coarse | (sound & (pace[..., :5].max() > STRONG)) | (step * n.max() < _SHORTEST)
        accepted = sound & ~coarse
        following = _Control(step, jax.tree.map(lambda new, old: jnp.where(accepted, new, old), model, control.model))
        change = point.x_low + last.unknowns[:, -1]
        verdict = Attempt(accepted, change, duration, following, jnp.where(stalled, 0.0, step))
        return Trial(lambda: verdict, _Series(slopes, duration, point.x_low), memory)


class _Series(Module):
    """The `Interpolant` of a segment, which sums the Legendre series through the slopes at its nodes."""

    slopes: Array
    duration: Array
    low: Array

    def __call__(self, times: Array) -> tuple[Array, Array]:
        rule, x = gauss_rule(self.slopes.shape[1]), 2 * times / self.duration - 1

        def recur(carry: tuple[Array, Array], k: Any) -> tuple[tuple[Array, Array], Array]:
            before, last = carry
            return (last, ((2 * k + 1) * x * last - k * before) / (k + 1)), last

        _, polynomials = jax.lax.scan(recur, (0 * x, jnp.ones_like(x)), np.arange(len(rule.nodes) + 1.0))
        slopes = self.slopes + 0 * times[0]  # or XLA moves the products out of the loop over the output times
        changes = slopes @ rule.to_integrated_series @ polynomials
        return changes + self.low[:, None], slopes @ rule.to_series @ polynomials[:-1] / self.duration


def _tolerance(problem: Any, point: Point, length: Array) -> Array:
    """The error allowed in each element over a segment of this length: a part from `rtol`, and a part for rounding."""
    x = jax.lax.stop_gradient(unwound(point.x))
    radians, one = mean_motion(x.a, problem.system.mu) * length, jnp.ones_like(x.a)
    e, tilt = (jnp.clip(jnp.hypot(*vector), _SMALLEST, _SMALL) / _SMALL for vector in ((x.f, x.g), (x.h, x.k)))
    shares = jnp.stack([one, e, e, tilt, tilt, 1 + radians], axis=-1)
    rounding = (x.noise * radians + EPSILON)[..., None] * jnp.stack([one / ALONG_TRACK, *[one] * 4, radians], axis=-1)
    return jax.lax.stop_gradient((scales(x) * (problem.rtol * shares + rounding)).ravel())


def _turn(point: Point, unknowns: Array) -> Array:
    """The largest angle through which an eccentricity or an inclination vector turns, unless it is mere rounding."""
    vector = point.x.as_vector()[:, None]
    path = jax.lax.stop_gradient(jnp.hstack([vector, vector + unknowns])).reshape(len(vector) // 6, 6, -1)
    x, y = path[:, 1:5:2], path[:, 2:5:2]
    cross = x[..., :-1] * y[..., 1:] - y[..., :-1] * x[..., 1:]
    dot = x[..., :-1] * x[..., 1:] + y[..., :-1] * y[..., 1:]
    return abs(jnp.arctan2(cross, dot + _SMALLEST**4).sum(axis=-1)).max()
