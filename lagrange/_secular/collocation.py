"""The integrator of the averaged equations: collocation at Gauss's nodes, solved by Picard iteration.

The rates cost a whole quadrature each, so there are few nodes, and all are evaluated at once. A last sweep on a shifted
grid checks that quadrature. If it fails, or the perturbation has grown strong, the run stalls at once.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from elements.internal import mean_motion
from lagrange_runtime import Module

from .._dynamics.nbody.group import members
from .._integrate.breakpoints import time_to_next
from .._integrate.problem import EPSILON, Attempt, Method, Point, Trial
from .._integrate.tangents import excess
from .flow import GRIDS, scales
from .validity import STRONG

_WANTED_SWEEPS, _MOST_SWEEPS = 16, 30
_SAFETY, _MOST_GROWTH = 0.92, 4.0
_DIVERGED = 1e3
"""An iteration is given up once a sweep's change is this many times the least so far."""
_ALONG_TRACK = 0.03
"""An unfinished iteration errs most at the segment's end, and in a that error then grows along the track. So a and
the mean longitude must settle to this fraction of their tolerance."""
_SMALL, _SMALLEST = 0.1, 1e-4
"""Between these, the tolerance of e or tan(i/2) falls with its size, to follow an instability from its seed."""
_WANTED_TURN, _MOST_TURN = 2.5, 3.3
"""Of the node and the pericentre in a segment, in radians. Whole turns are counted only at the ends."""
_SHORTEST = 1e-10
"""In radians of the orbit, the step at which a run has stalled."""


class _Rule(NamedTuple):
    """The matrices multiply a row of slopes at the nodes, from the right. The segment runs from 0 to 1."""

    nodes: np.ndarray
    to_integrals: np.ndarray
    """At the nodes, and then at the end."""
    to_series: np.ndarray
    """To the Legendre coefficients of the slopes."""
    to_integrated_series: np.ndarray


class _Control(NamedTuple):
    step: Array
    slope: Array
    """The perturbed rates at the end of the last segment, which give the first guess."""


class _Sweeps(NamedTuple):
    """`slopes` are the perturbed rates at `argument`, and `unknowns` their integrals with the mean motion added."""

    argument: Array
    slopes: Array
    unknowns: Array
    made: Array
    change: Array
    least: Array
    settled: Array
    coarseness: Array
    """It is negative until the sweep on the shifted grid has been made."""


class Collocation(Method):
    nodes: int = eqx.field(default=20, static=True)

    def first_control(self, point: Point) -> _Control:
        return jax.lax.stop_gradient(_Control(members(point.x).slow_time.min(), jnp.zeros_like(point.x_low)))

    def attempt(self, problem: Any, point: Point, control: _Control, memory: None) -> Trial:
        rule, reach = _rule(self.nodes), jnp.minimum(abs(point.remaining(problem)), time_to_next(problem, point))
        length = jnp.minimum(control.step, reach)
        duration, tolerance = problem.direction * length, _tolerance(problem, point, length)
        last = _iterate(rule, problem, point, duration, control.slope, tolerance)
        slopes = duration * (last.slopes + _keplerian(problem, point, last.unknowns[:, :-1]))

        tail = slopes @ rule.to_integrated_series[:, -2:]
        error = excess(problem, point, tail, last.unknowns, tolerance + 4 * EPSILON * abs(slopes).max(axis=1)).max()
        turn, own = _turn(point, last.unknowns), members(point.x)
        sound = last.settled & (error <= 1) & (turn < _MOST_TURN)
        growth = _SAFETY * (error + 1e-30) ** (-1 / self.nodes)
        growth = jnp.minimum(growth, jnp.minimum(_WANTED_SWEEPS / last.made, _MOST_GROWTH))
        growth = jnp.where(sound & (error < 1e-3), jnp.minimum(_WANTED_SWEEPS / last.made, 2 * growth), growth)
        growth = jnp.minimum(growth, jnp.maximum(_WANTED_TURN / turn, 0.7))
        growth = jnp.where(sound, growth, jnp.where(last.settled, jnp.clip(growth, 0.2, 0.85), 0.3))
        step = jnp.where(sound & (length < control.step), control.step, length * growth)

        n = mean_motion(own.a, problem.system.mu)
        pace = abs(last.slopes).max(axis=1).reshape(*own.shape, 6) / (scales(own) * n[..., None])
        coarse = sound & ~(last.coarseness <= 1)
        stalled = coarse | (sound & (pace[..., :5].max() > STRONG)) | (step * n.max() < _SHORTEST)
        accepted, at_end = sound & ~coarse, last.slopes @ rule.to_series.sum(axis=1)
        following = _Control(step, jnp.where(accepted, at_end, control.slope))
        change = point.x_low + last.unknowns[:, -1]
        verdict = Attempt(accepted, change, duration, following, jnp.where(stalled, 0.0, step))
        return Trial(lambda: verdict, _Series(slopes, duration, point.x_low), memory)


class _Series(Module):
    """The `Interpolant` of a segment."""

    slopes: Array
    duration: Array
    low: Array

    def __call__(self, times: Array) -> tuple[Array, Array]:
        rule, x = _rule(self.slopes.shape[1]), 2 * times / self.duration - 1

        def recur(carry: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], Array]:
            before, last = carry
            return (last, ((2 * k + 1) * x * last - k * before) / (k + 1)), last

        _, polynomials = jax.lax.scan(recur, (0 * x, jnp.ones_like(x)), np.arange(len(rule.nodes) + 1.0))
        slopes = self.slopes + 0 * times[0]  # or XLA moves the products out of the loop over the output times
        changes = slopes @ rule.to_integrated_series @ polynomials
        return changes + self.low[:, None], slopes @ rule.to_series @ polynomials[:-1] / self.duration


def _iterate(rule: _Rule, problem: Any, point: Point, duration: Array, guess: Array, tolerance: Array) -> _Sweeps:
    times, along = duration * rule.nodes, np.resize(np.isin(np.arange(6), (0, 5)), len(guess))

    def integrals(slopes: Array) -> Array:
        """The mean motion follows the new a at once."""
        perturbed = duration * slopes @ rule.to_integrals
        return perturbed + duration * _keplerian(problem, point, perturbed[:, :-1]) @ rule.to_integrals

    def sweep(last: _Sweeps) -> _Sweeps:
        argument, offsets = jnp.where(last.settled, last.argument, last.unknowns), last.settled * GRIDS[1]
        slopes = problem.at_nodes(
            lambda change, time: problem.perturbed_rates(*point.ahead(problem, change, time), offsets),
            argument[:, :-1],
            times,
        )
        unknowns = integrals(slopes)
        allowed = tolerance * np.where(along, _ALONG_TRACK, 1.0) + 8 * EPSILON * abs(unknowns).max(axis=1)
        change = excess(problem, point, unknowns - argument, unknowns, allowed).max()
        change = jnp.where(jnp.isfinite(unknowns.sum()), change, jnp.nan)
        ratio = jnp.where(last.made > 1, jnp.clip(change / last.change, 0.05, 0.5), 0.5)
        least, settled = jnp.minimum(change, last.least), change * ratio <= 1 - ratio
        swept = _Sweeps(argument, slopes, unknowns, last.made + 1, change, least, settled, last.coarseness)
        coarseness = problem.coarseness(point.x, abs(slopes - last.slopes).mean(axis=1), abs(duration))
        checked = last._replace(coarseness=jax.lax.stop_gradient(jnp.maximum(coarseness, 0.0)))
        return jax.tree.map(functools.partial(jnp.where, last.settled), checked, swept)

    def going(last: _Sweeps) -> Array:
        hopeful = (last.made < _MOST_SWEEPS) & (last.change <= _DIVERGED * last.least)
        return jnp.where(last.settled, last.coarseness < 0, hopeful)

    slopes, large = jnp.outer(guess, np.ones(len(times))), jnp.full((), 1e300, float)
    first = integrals(slopes)
    counters = jnp.zeros((), int), large, large, jnp.array(False), -jnp.ones(())
    return jax.lax.while_loop(going, sweep, _Sweeps(first, slopes, first, *counters))


def _keplerian(problem: Any, point: Point, changes: Array) -> Array:
    """The rates of unperturbed motion, a column for each column of changes."""
    a = (point.x.as_vector() + point.x_low)[::6, None] + changes[::6]
    return (mean_motion(a, problem.system.mu.reshape(-1, 1))[:, None] * np.eye(6)[5, :, None]).reshape(changes.shape)


def _tolerance(problem: Any, point: Point, length: Array) -> Array:
    x = jax.lax.stop_gradient(members(point.x))
    radians, one = mean_motion(x.a, problem.system.mu) * length, jnp.ones_like(x.a)
    e, tilt = (jnp.clip(jnp.hypot(*vector), _SMALLEST, _SMALL) / _SMALL for vector in ((x.f, x.g), (x.h, x.k)))
    shares = jnp.stack([one, e, e, tilt, tilt, 1 + radians], axis=-1)
    rounding = (x.noise * radians + EPSILON)[..., None] * jnp.stack([one / _ALONG_TRACK, *[one] * 4, radians], axis=-1)
    return jax.lax.stop_gradient((scales(x) * (problem.rtol * shares + rounding)).ravel())


def _turn(point: Point, unknowns: Array) -> Array:
    """The largest angle through which an eccentricity or an inclination vector turns, unless it is mere rounding."""
    vector = point.x.as_vector()[:, None]
    path = jax.lax.stop_gradient(jnp.hstack([vector, vector + unknowns])).reshape(len(vector) // 6, 6, -1)
    x, y = path[:, 1:5:2], path[:, 2:5:2]
    cross, dot = (
        x[..., :-1] * y[..., 1:] - y[..., :-1] * x[..., 1:],
        x[..., :-1] * x[..., 1:] + y[..., :-1] * y[..., 1:],
    )
    return abs(jnp.arctan2(cross, dot + _SMALLEST**4).sum(axis=-1)).max()


@functools.cache
def _rule(count: int) -> _Rule:
    places, weights = legendre.leggauss(count)
    to_series = legendre.legvander(places, count - 1) * weights[:, None] * (np.arange(count) + 0.5)
    integrated = legendre.legint(to_series, lbnd=-1, axis=1) / 2
    to_integrals = np.column_stack([integrated @ legendre.legvander(places, count).T, weights / 2])
    return _Rule((places + 1) / 2, to_integrals, to_series, integrated)
