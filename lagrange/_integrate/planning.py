"""Before a segment: its variable, its length, and how closely it must be solved."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from . import breakpoints
from .prediction import DEPTH, Rhythm
from .problem import Point, Problem
from .variable import Variable, may_use_angle
from .winding import TURN

_NODES_IN_A_TURN = 16
"""The fewest nodes to a revolution. With fewer, a force that sets in between two of them could pass unnoticed."""
_NODES_IN_A_WATCHED_TURN = 48
"""The fewest nodes to a revolution if there are surfaces, so that a short stay beyond one still shows as a dip."""
_NODES_IN_A_FIRST_TURN = 96
"""The nodes to a revolution in the first segment in angle. So many resolve one revolution of most orbits."""
_OVERSHOOT = 1.05, 1e-3
"""A last segment in angle is made longer by this factor and this angle, so that it is sure to pass the last time."""
_SERIES_MARGIN = 10
"""The end of a segment is at least this much more accurate than its series, so the series may err by that much more."""
_NEAR = 0.5
"""A declared breakpoint within so many timescales is approached in time, which can land on it exactly."""
UNKNOWN_RATIO = 0.5
"""The ratio of one sweep's change to the last one's, until it is measured. With this value, all the later sweeps
together are expected to change as much as the last one did."""
_GUESSED_RATIO = 3
"""Sweeps from a guess are taken to converge this much more slowly than those from nothing were seen to."""


class Control(NamedTuple):
    """What one attempt at a segment passes to the next."""

    step: Array
    """The length to try, without its sign, in the variable of the last attempt."""
    by_angle: Array
    steady: Array
    """Whether the phase advances nearly as in Kepler's motion, so that it makes a good variable."""
    caution: Array
    """A number from 0 to 1 that damps the growth of the step. It is 1 after a rejection and then fades, since on an
    eccentric orbit one easy segment says little about the next."""
    rhythm: Rhythm
    ratio: Array
    """The largest ratio of successive changes in the last segment whose sweeps converged without a guess."""

    @classmethod
    def first(cls, point: Point) -> "Control":
        ratio = jnp.full((), UNKNOWN_RATIO, float)
        return cls(point.survey.timescale, jnp.array(False), jnp.array(True), jnp.zeros(()), Rhythm.first(), ratio)


class Plan(NamedTuple):
    """The signed length, the variable and the tolerances that are chosen for one attempt."""

    step: Array
    by_angle: Array | None
    shortened: Array
    """Whether the segment ends early, at a breakpoint. It then says nothing about how long the next may be."""
    series_tolerance: Array
    sweep_tolerance: Array
    weights: Array
    """The weights of the earlier solutions in the first guess."""
    second_ratio: Array
    """The ratio of successive changes that is assumed after two sweeps, when it is too early to measure it."""

    def variable(self, problem: Problem, point: Point) -> Variable:
        return Variable(point, problem.system.mu, problem.t0, self.by_angle, self.step)


def planned(problem: Problem, point: Point, control: Control, nodes: int, ends: Array | None) -> Plan:
    """Plan the next attempt. `ends` holds the earlier solutions at their last node, or is None if no guess is made."""
    ahead, angle = breakpoints.time_to_next(problem, point), may_use_angle(problem, point.x)
    by_angle = control.steady & point.survey.suits_angle & (ahead > _NEAR * point.survey.timescale) & angle
    step = jnp.minimum(_in_variable(point, control, by_angle, nodes), _longest(problem, point, by_angle, nodes))
    shortened = ~by_angle & (ahead <= step)
    step = jnp.where(shortened, ahead, step)

    variable = Variable(point, problem.system.mu, problem.t0, by_angle if angle else None, problem.direction * step)
    series, sweep = _tolerances(problem, variable)
    weights = jnp.zeros(DEPTH)
    if ends is not None:
        weights = control.rhythm.weights(jnp.where(by_angle, step, 0.0), ends * (1 / sweep))
    second_ratio = jnp.where(weights[0] != 0, jnp.minimum(_GUESSED_RATIO * control.ratio, UNKNOWN_RATIO), UNKNOWN_RATIO)
    return Plan(variable.step, variable.by_angle, shortened, series, sweep, weights, second_ratio)


def _in_variable(point: Point, control: Control, by_angle: Array, nodes: int) -> Array:
    """The control's step, converted if the variable changes.

    A step that is converted to time is at most one timescale, since more than a radian seldom converges in time.
    """
    survey, first = point.survey, (point.elapsed == 0) & (control.caution == 0)
    as_angle = jnp.where(
        first, TURN * jnp.minimum(1, nodes / _NODES_IN_A_FIRST_TURN), control.step * survey.angular_rate
    )
    as_time = jnp.minimum(control.step / survey.angular_rate, survey.timescale)
    return jnp.where(by_angle == control.by_angle, control.step, jnp.where(by_angle, as_angle, as_time))


def _longest(problem: Problem, point: Point, by_angle: Array, nodes: int) -> Array:
    """The step that reaches the last time, or else the one at which the nodes grow too sparse."""
    survey, remaining = point.survey, abs(point.remaining(problem))
    # The true anomaly moves no faster than at the pericentre, and gains less than 4e on the mean one.
    angle = jnp.minimum(_pericentre_rate(point) * remaining, survey.mean_motion * remaining + 4 * survey.e)
    to_the_end = jnp.where(by_angle, _OVERSHOOT[0] * angle + _OVERSHOOT[1], remaining)
    if problem.skips_revolutions:
        return to_the_end
    turns = nodes / (_NODES_IN_A_WATCHED_TURN if breakpoints.surfaces(problem) else _NODES_IN_A_TURN)
    return jnp.minimum(to_the_end, TURN * turns / jnp.where(by_angle, 1.0, survey.mean_motion))


def _tolerances(problem: Problem, variable: Variable) -> tuple[Array, Array]:
    """The errors allowed in each unknown: from cutting the series off, and from ending the sweeps.

    An unfinished iteration errs most at the end of the segment, and its error in the period then grows along the track
    for the rest of the run. So the sweeps look further ahead than the series does.
    """
    point, by_angle = variable.point, variable.is_angle
    duration = abs(variable.step) / jnp.where(by_angle, point.survey.mean_motion, 1.0)
    on_time = problem.accuracy / _pericentre_rate(point)
    series, sweep = (
        point.tolerance(problem, horizon / _SERIES_MARGIN, by_angle)
        for horizon in (duration, jnp.maximum(duration, point.horizon(problem)))
    )
    return jnp.where(variable.clock, on_time, series), jnp.where(variable.clock, on_time / _SERIES_MARGIN, sweep)


def _pericentre_rate(point: Point) -> Array:
    return point.survey.mean_motion * jnp.sqrt((1 + point.survey.e) / (1 - point.survey.e) ** 3)
