"""Chebyshev–Picard iteration.

XLA on a CPU is slow on a long chain of scalar steps and fast on arrays. Elements vary slowly, so a segment of several
revolutions converges in a few sweeps, each one evaluation of the rates at all nodes and one matrix product.

A set whose fast angle is the true longitude is integrated over that angle while the orbit is bound and the angle runs
steadily. That takes Kepler's motion out of the iteration. The time then takes the angle's row among the unknowns.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._winding import TURN
from . import breakpoints
from .chebyshev import grid
from .problem import EPSILON, Attempt, Interpolant, Method, Point, Problem

_MOST_SWEEPS = 40
_WANTED_SWEEPS = 24
_SAFETY = 0.9
_FADING = 0.985
_PROBES = (1.0, 0.8, 0.4)
"""The fractions of the degree at which the series is inspected: the first judges it, all size the next segment."""
_DIGITS = 25
"""The logarithm by which the coefficients of a well-sized segment fall. It sets how a longer one would fare."""


class _Control(NamedTuple):
    step: Array
    """The length of the segment in the independent variable, without its sign."""
    by_angle: Array
    caution: Array
    """It rises at a rejection and then fades. On an eccentric orbit, one easy segment says little about the next."""


class _Plan(NamedTuple):
    step: Array
    by_angle: Array
    series_tolerance: Array
    sweep_tolerance: Array


class _Sweeps(NamedTuple):
    unknowns: Array
    slopes: Array
    made: Array
    change: Array
    """The last sweep's change, in units of the tolerance."""
    ratio: Array
    """The last change over the one before."""
    left: Array
    """The predicted change of all later sweeps."""
    step: Array
    """The plan's, unless a breakpoint has cut it short."""


class Picard(Method):
    """The default solver: adaptive Chebyshev–Picard iteration, with `nodes` nodes to a segment."""

    nodes: int = eqx.field(default=96, static=True)

    def __check_init__(self) -> None:
        if not (isinstance(self.nodes, int) and 16 <= self.nodes <= 512):
            raise ValueError(f"nodes must be a whole number from 16 to 512, not {self.nodes!r}")

    def first_control(self, point: Point) -> _Control:
        by_angle = _suits_angle(point)
        return _Control(jnp.where(by_angle, self.nodes / 16, point.survey.timescale), by_angle, jnp.zeros(()))

    def attempt(self, problem: Problem, point: Point, control: _Control) -> tuple[Callable[[], Attempt], Interpolant]:
        plan = problem.once(lambda: self._plan(problem, point, control))
        sweeps, planned = self._iterate(problem, point, plan), plan.step
        plan = plan._replace(step=sweeps.step) if problem.breakpoints else plan
        degrees = [round(fraction * self.nodes) - back for fraction in _PROBES for back in (1, 2, 3)]
        coefficients = sweeps.slopes @ (grid(self.nodes).to_coefficients[:, degrees] / np.array(degrees) / 2)
        ends = sweeps.unknowns[:, -1], sweeps.slopes[:, -1]
        verdict = functools.partial(
            self._judge, problem, point, plan, planned, control.caution, sweeps, coefficients, *ends
        )
        return verdict, jax.tree_util.Partial(Picard._interpolate, self, point, plan, sweeps)

    def _plan(self, problem: Problem, point: Point, control: _Control) -> _Plan:
        survey, remaining = point.survey, abs(point.remaining(problem))
        by_angle = control.by_angle & _suits_angle(point)  # the last segment may have unbound the orbit
        step = jnp.where(control.by_angle & ~by_angle, survey.timescale / 2, control.step)
        mean_motion = survey.mean_motion
        pericentre_rate = mean_motion * jnp.sqrt((1 + survey.e) / (1 - survey.e) ** 3)
        past_the_end = 1.05 * jnp.minimum(pericentre_rate * remaining, mean_motion * remaining + 4 * survey.e) + 1e-3
        step = jnp.minimum(step, jnp.where(by_angle, past_the_end, remaining))
        if not problem.skips_revolutions:  # keep the nodes dense enough to notice a force that sets in
            turns = self.nodes / (48 if any(map(callable, problem.breakpoints)) else 16)
            step = jnp.minimum(step, TURN * turns / jnp.where(by_angle, 1.0, mean_motion))

        # The end of a segment is far more accurate than its series, but an unfinished iteration errs most there, and
        # the error in the period then grows for the rest of the run.
        duration = step / jnp.where(by_angle, mean_motion, 1.0)
        clock, on_time = _clock(point, by_angle), problem.accuracy / pericentre_rate
        series = jnp.where(clock, on_time, point.tolerance(problem, duration / 10))
        sweep = jnp.where(clock, on_time / 10, point.tolerance(problem, jnp.maximum(duration, remaining) / 10))
        return _Plan(problem.direction * step, by_angle, series, sweep)

    def _iterate(self, problem: Problem, point: Point, plan: _Plan) -> _Sweeps:
        nodes, _, to_integrals, _ = grid(self.nodes)
        watched = slice(self.nodes // 2 - 1, None, (self.nodes - self.nodes // 2) // 4)

        def progress(before: Array, after: Array, count: Array, last_change: Array, last_ratio: Array) -> Any:
            tolerance = plan.sweep_tolerance + 4 * EPSILON * abs(after).max(axis=1)
            change = (abs(after - before).max(axis=1) / tolerance).max()
            change = jnp.where(jnp.isfinite(after.sum()), change, jnp.nan)
            ratio = jnp.where(count >= 2, jnp.minimum(change / last_change, 0.5), 0.5)
            # Over time, the fast angle lags the period by a sweep, so that only every other sweep gains much.
            pace = jnp.where(plan.by_angle, ratio, jnp.maximum(ratio, last_ratio))
            pace = jnp.array(0.5) if problem.breakpoints else pace  # a cut makes the ratio meaningless
            return count + 1, change, ratio, change * pace / (1 - pace)

        def sweep(last: _Sweeps) -> _Sweeps:
            if problem.breakpoints:
                inwards = np.eye(self.nodes)[0] - np.eye(self.nodes)[-1]
                rows = nodes, last.unknowns, inwards
                slopes = problem.at_nodes(
                    functools.partial(_slopes, problem, point, plan._replace(step=last.step)), *rows
                )
            else:
                slopes = problem.at_nodes(functools.partial(_slopes, problem, point, plan), nodes, last.unknowns)
            unknowns = slopes @ to_integrals
            before, after = last.unknowns[:, watched], unknowns[:, watched]
            state = problem.once(functools.partial(progress, before, after, last.made, last.change, last.ratio))
            swept = _Sweeps(unknowns, slopes, *state, last.step)  # type: ignore[call-arg]
            return self._cut(problem, point, plan, swept) if problem.breakpoints else swept

        zeros, infinity = jnp.zeros((len(point.x_low), self.nodes)), jnp.full((), np.inf, float)
        first = _Sweeps(zeros, zeros, jnp.zeros((), int), infinity, jnp.full((), 0.5, float), infinity, plan.step)
        return jax.lax.while_loop(lambda s: (s.left > 1) & (s.made < _MOST_SWEEPS), sweep, first)

    def _cut(self, problem: Problem, point: Point, plan: _Plan, sweeps: _Sweeps) -> _Sweeps:
        """Move the end of the segment to the first breakpoint."""
        chebyshev, gap = grid(self.nodes), breakpoints.gap(problem, point)
        time_left = breakpoints.time_to_next(problem, point)

        def at(node: Array, unknowns: Array, inwards: Array) -> tuple[Array, Array]:
            changes, time = _place(point, plan._replace(step=sweeps.step), node, unknowns)
            x, t = _nudged(problem, *point.ahead(problem, changes, time), inwards * gap)
            return breakpoints.switches(problem, x, t, time_left - abs(time)), abs(time)

        values, times = problem.at_nodes(at, chebyshev.nodes, sweeps.unknowns, np.eye(self.nodes)[0])
        fraction = breakpoints.first_crossing(values, chebyshev.nodes, times > gap, plan.step / sweeps.step)

        def moved() -> _Sweeps:
            kept = jnp.minimum(fraction * chebyshev.nodes, 1.0)
            added = (fraction * chebyshev.nodes - kept) * sweeps.slopes[:, -1:]
            unknowns = chebyshev.interpolate(sweeps.unknowns, kept) + added
            return sweeps._replace(unknowns=unknowns, step=fraction * sweeps.step, left=jnp.full((), np.inf, float))

        return jax.lax.cond(abs(fraction - 1) * times[-1] > gap / 50, moved, lambda: sweeps)

    def _judge(
        self,
        problem: Problem,
        point: Point,
        plan: _Plan,
        planned: Array,
        caution: Array,
        sweeps: _Sweeps,
        coefficients: Array,
        end: Array,
        slope: Array,
    ) -> Attempt:
        clock, by_angle, step = _clock(point, plan.by_angle), plan.by_angle, abs(plan.step)
        change = point.x_low + jnp.where(clock, plan.step, end)
        duration = jnp.where(by_angle, jnp.where(clock, end, 0.0).sum(), plan.step)

        tolerance = plan.series_tolerance + EPSILON * abs(end)
        errors = (abs(coefficients) / tolerance[:, None]).reshape(len(end), len(_PROBES), -1).max(axis=(0, 2))
        converged = (sweeps.left <= 1) & (duration * problem.direction >= 0)
        accepted = converged & (errors[0] <= 1)

        resolved, growth = accepted, jnp.zeros(())
        for fraction, error in zip(_PROBES, errors, strict=True):
            resolved &= error <= 1
            growth = jnp.where(
                resolved, jnp.maximum(growth, _SAFETY / fraction * (error + 1e-9) ** (-1 / _DIGITS)), growth
            )
        growth = jnp.minimum(growth, jnp.minimum(3.0, _WANTED_SWEEPS / sweeps.made))
        slow_angles = point.x._mask(*point.x.angles) & ~point.x._mask(point.x.fast_angle)
        growth = jnp.minimum(growth, 1 / jnp.where(slow_angles, abs(end), 0.0).max())  # so that the guide can follow
        growth = jnp.where(growth > 1, 1 + (growth - 1) * (1 - caution * (growth < 2)), growth)
        shrinkage = jnp.where(converged, jnp.clip(_SAFETY * errors[0] ** (-1.5 / _DIGITS), 0.25, 0.85), 0.3)
        step = jnp.where(accepted & (step < abs(planned)), abs(planned), step * jnp.where(accepted, growth, shrinkage))

        # Choose the next variable. A segment in angle overshoots the last time, where the force may be undefined.
        survey = point.survey
        fast_slope = jnp.where(point.x._mask(point.x.fast_angle), slope, 0.0).sum() / plan.step
        x = point.x.with_vector(point.x.as_vector() + change)
        keplerian = x._keplerian_rates(problem.system.mu, problem.t0).sum() if x._fast_angle_is_true else 1.0
        pace = jnp.where(by_angle, 1 / fast_slope, fast_slope) / keplerian
        overshot = ~converged & ((abs(plan.step) + 4) / survey.mean_motion > abs(point.remaining(problem)))
        next_by_angle = _suits_angle(point) & jnp.where(accepted, abs(pace - 1) < 0.5, by_angle & ~overshot)
        rate = jnp.where(accepted, keplerian, survey.angular_rate)
        next_duration = jnp.where(by_angle, step / rate, step)
        step = jnp.where(
            by_angle == next_by_angle, step, jnp.where(by_angle, jnp.minimum(step, 1.0) / rate, step * rate)
        )
        control = _Control(step, next_by_angle, jnp.where(accepted, caution * _FADING, 1.0))
        return Attempt(accepted, change, duration, control, next_duration)

    def _interpolate(self, point: Point, plan: _Plan, sweeps: _Sweeps, times: Array) -> tuple[Array, Array]:
        """Find where the series of the time takes each value, by Newton's method, and read the others there."""
        chebyshev, size = grid(self.nodes), len(point.x_low)
        clock = _clock(point, plan.by_angle)[:, None]
        linear = plan.step * jnp.array([chebyshev.nodes, np.ones(self.nodes)])[:, None, :]
        # Tied to `times`, or XLA moves all this out of the recorder's loop, and does it for segments with no output.
        solved = jnp.array([sweeps.unknowns, sweeps.slopes]) + 0 * times[0]
        fast = int(np.argmax(point.x._mask(point.x.fast_angle)))
        time = jnp.where(plan.by_angle, solved[:, fast : fast + 1], linear)
        rows = jnp.concatenate([jnp.where(clock, linear, solved), time], axis=1).reshape(-1, self.nodes)

        def newton(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            where, _, _, count = carry
            values = chebyshev.interpolate(rows, where)
            correction = jnp.where(values[size] == times, 0.0, (times - values[size]) / values[-1])
            return jnp.clip(where + correction, 0, 1), values, correction, count + 1

        passed = (abs(rows[size]) < abs(times)[:, None]).astype(float) @ np.diff(chebyshev.nodes, append=1.0)
        start = (passed, jnp.zeros((len(rows), len(times))), jnp.ones_like(times), jnp.array(0))
        _, values, correction, _ = jax.lax.while_loop(lambda c: (abs(c[2]).max() > 1e-13) & (c[3] < 10), newton, start)
        changes, slopes = values[:size], values[size + 1 : -1]
        return changes + correction * slopes + point.x_low[:, None], slopes / values[-1]


def _suits_angle(point: Point) -> Array:
    return (point.survey.e < 0.99) & point.x._fast_angle_is_true


def _clock(point: Point, by_angle: Array) -> Array:
    """The row of the unknowns that holds the time."""
    return by_angle & jnp.asarray(point.x._mask(point.x.fast_angle) & point.x._fast_angle_is_true)


def _place(point: Point, plan: _Plan, node: Array, unknowns: Array) -> tuple[Array, Array]:
    """The changes of the coordinates at a node, which runs from 0 to 1, and the time since the start."""
    fast = point.x._mask(point.x.fast_angle) & point.x._fast_angle_is_true
    by_angle, travelled = plan.by_angle & point.x._fast_angle_is_true, plan.step * node
    time = jnp.where(by_angle, jnp.where(fast, unknowns, 0.0).sum(), travelled)
    return jnp.where(by_angle & fast, travelled, unknowns), time


def _nudged(problem: Problem, x: Any, t: Array, dt: Array) -> tuple[Any, Array]:
    dt *= problem.direction
    return x.with_vector(x.as_vector() + dt * x._keplerian_rates(problem.system.mu, t)), t + dt


def _slopes(
    problem: Problem, point: Point, plan: _Plan, node: Array, unknowns: Array, inwards: Array | None = None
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
