"""Adaptive Chebyshev–Picard iteration: how a segment is planned and judged.

XLA on a CPU is slow on a long chain of scalar steps and fast on arrays. Elements vary slowly, so a segment of several
revolutions converges in a few sweeps, each one evaluation of the rates at all nodes and one matrix product.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .chebyshev import grid
from .prediction import DEPTH, Rhythm, Solutions
from .problem import EPSILON, Attempt, Method, Point, Problem, Trial
from .sweeps import Plan, Solution, Sweeps, clock, iterate, watched
from .tangents import excess
from .winding import TURN

_WANTED_SWEEPS = 24
_SAFETY = 0.9
_FADING = 0.985
_PROBES = (1.0, 0.8, 0.4)
"""The fractions of the degree at which the series is inspected: the first judges it, all size the next segment."""
_DIGITS = 25
"""The logarithm by which the coefficients of a well-sized segment fall. It sets how a longer one would fare."""
_EASY = 0.02
"""An error below this share of the tolerance may be rounding alone."""


class _Control(NamedTuple):
    step: Array
    """The length of the segment in the independent variable, without its sign."""
    by_angle: Array
    caution: Array
    """It rises at a rejection and then fades. On an eccentric orbit, one easy segment says little about the next."""
    rhythm: Rhythm
    ratio: Array
    """That by which the sweeps converged, when they last began without a guess."""


class Picard(Method):
    """The default solver: adaptive Chebyshev–Picard iteration, with `nodes` nodes to a segment."""

    nodes: int = eqx.field(default=96, static=True)

    def __check_init__(self) -> None:
        if not (isinstance(self.nodes, int) and 16 <= self.nodes <= 512):
            raise ValueError(f"nodes must be a whole number from 16 to 512, not {self.nodes!r}")

    def first_control(self, point: Point) -> _Control:
        by_angle = _suits_angle(point)
        step = jnp.where(by_angle, TURN * min(1, self.nodes / 96), point.survey.timescale)
        return _Control(step, by_angle, jnp.zeros(()), Rhythm.first(), jnp.full((), 0.5, float))

    def first_memory(self, point: Point) -> Solutions | None:
        return Solutions.blank(len(point.x_low), self.nodes) if point.x._fast_angle_is_true else None

    def attempt(self, problem: Problem, point: Point, control: _Control, memory: Any) -> Trial:
        # Crowded ends are of use beside a breakpoint, and do no harm where nothing oscillates.
        spread, predicts = not (problem.breakpoints or problem.skips_revolutions), _predicts(problem, point)
        chebyshev, ends = grid(self.nodes, spread), memory.ends() if predicts else None
        plan = problem.once(lambda: self._plan(problem, point, control, ends))
        guess = memory.guess(plan.weights) if predicts else jnp.zeros((len(point.x_low), self.nodes))
        sweeps = iterate(chebyshev, problem, point, plan, guess)
        taken = plan._replace(step=sweeps.step) if problem.breakpoints else plan

        degrees = np.array([round(fraction * self.nodes) - back for fraction in _PROBES for back in (1, 2, 3)])
        tail = sweeps.slopes @ (chebyshev.spacing[:, None] * chebyshev.to_coefficients[:, degrees] / degrees / 2)
        brief = sweeps._replace(unknowns=watched(sweeps.unknowns), slopes=sweeps.slopes[:, -1:])
        return Trial(
            functools.partial(self._judge, problem, point, taken, plan.step, control, brief, tail),
            Solution(point, taken, sweeps, spread),
            memory.added(sweeps.unknowns) if predicts else memory,
        )

    def _plan(self, problem: Problem, point: Point, control: _Control, ends: Array | None) -> Plan:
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
        is_time, on_time = clock(point, by_angle), problem.accuracy / pericentre_rate
        series = jnp.where(is_time, on_time, point.tolerance(problem, duration / 10))
        sweep = jnp.where(is_time, on_time / 10, point.tolerance(problem, jnp.maximum(duration, remaining) / 10))
        weights = jnp.zeros(DEPTH)
        if ends is not None:
            weights = control.rhythm.weights(jnp.where(by_angle, step, 0.0), ends * (1 / sweep))
        second_ratio = jnp.where(weights[0] != 0, jnp.minimum(3 * control.ratio, 0.5), 0.5)
        return Plan(problem.direction * step, by_angle, series, sweep, weights, second_ratio)

    def _judge(
        self, problem: Problem, point: Point, plan: Plan, planned: Array, control: _Control, sweeps: Sweeps, tail: Array
    ) -> Attempt:
        is_time, by_angle, step, end = (
            clock(point, plan.by_angle),
            plan.by_angle,
            abs(plan.step),
            sweeps.unknowns[:, -1],
        )
        change = point.x_low + jnp.where(is_time, plan.step, end)
        duration = jnp.where(by_angle, jnp.where(is_time, end, 0.0).sum(), plan.step)

        errors = excess(problem, point, tail, sweeps.unknowns, plan.series_tolerance + EPSILON * abs(end))
        errors = errors.reshape(len(end), len(_PROBES), -1).max(axis=(0, 2))
        converged = (sweeps.left <= 1) & (duration * problem.direction >= 0)
        accepted = converged & (errors[0] <= 1)

        resolved, growth = accepted, jnp.zeros(())
        for fraction, error in zip(_PROBES, errors, strict=True):
            resolved &= error <= 1
            growth = jnp.where(
                resolved, jnp.maximum(growth, _SAFETY / fraction * (error + 1e-9) ** (-1 / _DIGITS)), growth
            )
        slow_angles = point.x._mask(*point.x.angles) & ~point.x._mask(point.x.fast_angle)
        limit = 1 / jnp.where(slow_angles, abs(end), 0.0).max()  # so that the guide can follow
        limit = jnp.minimum(limit, jnp.minimum(3.0, _WANTED_SWEEPS / sweeps.made))
        growth, boldest = jnp.minimum(growth, limit), step * limit * accepted * (errors[0] < _EASY)
        growth = jnp.where(growth > 1, 1 + (growth - 1) * (1 - control.caution * (growth < 2)), growth)
        shrinkage = jnp.where(converged, jnp.clip(_SAFETY * errors[0] ** (-1.5 / _DIGITS), 0.25, 0.85), 0.3)
        step = jnp.where(accepted & (step < abs(planned)), abs(planned), step * jnp.where(accepted, growth, shrinkage))

        # Choose the next variable. A segment in angle overshoots the last time, where the force may be undefined.
        survey = point.survey
        fast_slope = jnp.where(point.x._mask(point.x.fast_angle), sweeps.slopes[:, -1], 0.0).sum() / plan.step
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
        rhythm = control.rhythm
        if _predicts(problem, point):
            rhythm = rhythm.followed(jnp.where(by_angle, abs(plan.step), 1e3), accepted, plan.weights)
            step = jnp.where(by_angle & next_by_angle, rhythm.rounded(step, boldest), step)
        caution = jnp.where(accepted, control.caution * _FADING, 1.0)
        ratio = jnp.where(converged & (plan.weights[0] == 0), sweeps.third_ratio, control.ratio)
        return Attempt(accepted, change, duration, _Control(step, next_by_angle, caution, rhythm, ratio), next_duration)


def _predicts(problem: Problem, point: Point) -> bool:
    return point.x._fast_angle_is_true and not problem.breakpoints and not problem.skips_revolutions


def _suits_angle(point: Point) -> Array:
    return (point.survey.e < 0.99) & point.x._fast_angle_is_true
