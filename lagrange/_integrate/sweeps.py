"""The Picard iteration over one segment, and the reading of its solution.

A set whose fast angle is the true longitude is integrated over that angle while the orbit is bound and the angle runs
steadily. That takes Kepler's motion out of the iteration. The time then takes the angle's row among the unknowns.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import Module

from . import breakpoints
from .chebyshev import Grid, grid
from .problem import EPSILON, Point, Problem
from .tangents import excess

_MOST_SWEEPS = 40


class Plan(NamedTuple):
    step: Array
    by_angle: Array
    series_tolerance: Array
    sweep_tolerance: Array
    weights: Array
    """Those of the earlier solutions in the first guess."""
    second_ratio: Array
    """What to take for the ratio after two sweeps, which is too early to measure it."""


class Sweeps(NamedTuple):
    unknowns: Array
    slopes: Array
    made: Array
    change: Array
    """The last sweep's change, in units of the tolerance."""
    ratio: Array
    """The last change over the one before."""
    left: Array
    """The predicted change of all later sweeps."""
    third_ratio: Array
    """The first that was measured. The last may be mere rounding."""
    step: Array
    """The plan's, unless a breakpoint has cut it short."""


def watched(rows: Array) -> Array:
    """At five nodes of the second half, the last among them."""
    nodes = rows.shape[-1]
    stride = nodes // 8
    return rows[:, nodes - 1 - 4 * stride :: stride]


def clock(point: Point, by_angle: Array) -> Array:
    """The row of the unknowns that holds the time."""
    return by_angle & jnp.asarray(point.x._mask(point.x.fast_angle) & point.x._fast_angle_is_true)


def iterate(chebyshev: Grid, problem: Problem, point: Point, plan: Plan, guess: Array) -> Sweeps:
    nodes = chebyshev.nodes

    def progress(before: Array, after: Array, count: Array, last_change: Array, last_ratio: Array, third: Array) -> Any:
        tolerance = plan.sweep_tolerance + 4 * EPSILON * abs(after).max(axis=1)
        change = excess(problem, point, after - before, after, tolerance).max()
        change = jnp.where(jnp.isfinite(after.sum()), change, jnp.nan)
        ratio = jnp.where(count == 1, plan.second_ratio, 0.5)
        ratio = jnp.where(count >= 2, jnp.minimum(change / last_change, 0.5), ratio)
        # Over time, the fast angle lags the period by a sweep, so that only every other sweep gains much.
        pace = jnp.where(plan.by_angle, ratio, jnp.maximum(ratio, last_ratio))
        pace = jnp.array(0.5) if problem.breakpoints else pace  # a cut makes the ratio meaningless
        return count + 1, change, ratio, change * pace / (1 - pace), jnp.where(count == 2, ratio, third)

    def sweep(last: Sweeps) -> Sweeps:
        if problem.breakpoints:
            inwards = np.eye(len(nodes))[0] - np.eye(len(nodes))[-1]
            slope = functools.partial(_slopes, problem, point, plan._replace(step=last.step))
            slopes = problem.at_nodes(slope, nodes, last.unknowns, inwards)
        else:
            slopes = problem.at_nodes(functools.partial(_slopes, problem, point, plan), nodes, last.unknowns)
        unknowns = slopes @ chebyshev.to_integrals
        facts = watched(last.unknowns), watched(unknowns), last.made, last.change, last.ratio, last.third_ratio
        swept = Sweeps(unknowns, slopes, *problem.once(functools.partial(progress, *facts)), last.step)  # type: ignore[call-arg]
        return _cut(chebyshev, problem, point, plan, swept) if problem.breakpoints else swept

    infinity, half = jnp.full((), np.inf, float), jnp.full((), 0.5, float)
    first = Sweeps(guess, jnp.zeros_like(guess), jnp.zeros((), int), infinity, half, infinity, half, plan.step)
    return jax.lax.while_loop(lambda s: (s.left > 1) & (s.made < _MOST_SWEEPS), sweep, first)


class Solution(Module):
    """The `Interpolant` of a segment."""

    point: Point
    plan: Plan
    sweeps: Sweeps
    spread: bool = eqx.field(static=True)

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Find where the series of the time takes each value, by Newton's method, and read the others there."""
        point, plan, (size, nodes) = self.point, self.plan, self.sweeps.unknowns.shape
        chebyshev, fast = grid(nodes, self.spread), int(np.argmax(point.x._mask(point.x.fast_angle)))
        tie = 0 * times[0]  # or XLA moves all this out of the recorder's loop, and does it for segments with no output
        linear = (plan.step + tie) * jnp.array([chebyshev.nodes, np.ones(nodes)])[:, None, :]
        solved = jnp.array([self.sweeps.unknowns + tie, self.sweeps.slopes + tie])
        time = jnp.where(plan.by_angle, solved[:, fast : fast + 1], linear)
        rows = jnp.concatenate([jnp.where(clock(point, plan.by_angle)[:, None], linear, solved), time], axis=1)
        rows = jnp.vstack([chebyshev.spacing, rows.reshape(-1, nodes)])

        def newton(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            where, _, _, count = carry
            spacing, values = jnp.split(chebyshev.interpolate(rows, where), [1])
            correction = (times - values[size]) / jnp.where(values[-1] == 0, 1.0, values[-1])
            return jnp.clip(where + correction / spacing[0], 0, 1), values, correction, count + 1

        passed = (abs(time[0, 0]) < abs(times)[:, None]).astype(float) @ np.diff(chebyshev.places, append=1.0)
        start = (passed, jnp.zeros((len(rows) - 1, len(times))), jnp.ones_like(times), jnp.array(0))
        _, values, correction, _ = jax.lax.while_loop(lambda c: (abs(c[2]).max() > 1e-13) & (c[3] < 10), newton, start)
        changes, slopes = values[:size], values[size + 1 : -1]
        return changes + correction * slopes + point.x_low[:, None], slopes / values[-1]


def _cut(chebyshev: Grid, problem: Problem, point: Point, plan: Plan, sweeps: Sweeps) -> Sweeps:
    """Move the end of the segment to the first breakpoint. The grid is not spread."""
    gap, time_left = breakpoints.gap(problem, point), breakpoints.time_to_next(problem, point)

    def at(node: Array, unknowns: Array, inwards: Array) -> tuple[Array, Array]:
        changes, time = _place(point, plan._replace(step=sweeps.step), node, unknowns)
        x, t = _nudged(problem, *point.ahead(problem, changes, time), inwards * gap)
        return breakpoints.switches(problem, x, t, time_left - abs(time)), abs(time)

    values, times = problem.at_nodes(at, chebyshev.nodes, sweeps.unknowns, np.eye(len(chebyshev.nodes))[0])
    fraction = breakpoints.first_crossing(values, chebyshev.nodes, times > gap, plan.step / sweeps.step)

    def moved() -> Sweeps:
        kept = jnp.minimum(fraction * chebyshev.nodes, 1.0)
        added = (fraction * chebyshev.nodes - kept) * sweeps.slopes[:, -1:]
        unknowns = chebyshev.interpolate(sweeps.unknowns, kept) + added
        return sweeps._replace(unknowns=unknowns, step=fraction * sweeps.step, left=jnp.full((), np.inf, float))

    return jax.lax.cond(abs(fraction - 1) * times[-1] > gap / 50, moved, lambda: sweeps)


def _place(point: Point, plan: Plan, node: Array, unknowns: Array) -> tuple[Array, Array]:
    """The changes of the coordinates at a node, which runs from 0 to 1, and the time since the start."""
    fast = point.x._mask(point.x.fast_angle) & point.x._fast_angle_is_true
    by_angle, travelled = plan.by_angle & point.x._fast_angle_is_true, plan.step * node
    time = jnp.where(by_angle, jnp.where(fast, unknowns, 0.0).sum(), travelled)
    return jnp.where(by_angle & fast, travelled, unknowns), time


def _nudged(problem: Problem, x: Any, t: Array, dt: Array) -> tuple[Any, Array]:
    dt *= problem.direction
    return x.with_vector(x.as_vector() + dt * x._keplerian_rates(problem.system.mu, t)), t + dt


def _slopes(
    problem: Problem, point: Point, plan: Plan, node: Array, unknowns: Array, inwards: Array | None = None
) -> Array:
    """The derivatives of the unknowns by the node."""
    fast = point.x._mask(point.x.fast_angle) & point.x._fast_angle_is_true
    by_angle, (changes, time) = plan.by_angle & point.x._fast_angle_is_true, _place(point, plan, node, unknowns)
    last = point.remaining(problem) * (1 - 4 * EPSILON) - 4 * EPSILON * point.elapsed  # never beyond it by rounding
    x, t = point.ahead(problem, changes, jnp.where(~by_angle & (abs(time) > abs(last)), last, time))
    if inwards is None:
        rates = problem.rates(x, t)
    else:
        inside, then = _nudged(problem, x, t, inwards * breakpoints.gap(problem, point))
        mu = problem.system.mu
        rates = problem.rates(inside, then) + (x._keplerian_rates(mu, t) - inside._keplerian_rates(mu, then))
    scale = plan.step / jnp.where(by_angle, jnp.where(fast, rates, 0.0).sum(), 1.0)
    return jnp.where(by_angle & fast, scale, scale * rates)
