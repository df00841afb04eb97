"""After a segment: whether to accept it, and what to try next."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .chebyshev import Grid
from .planning import Control, Plan
from .prediction import NO_RHYTHM
from .problem import Attempt, Point, Problem
from .survey import phase_rate
from .sweeps import Sweeps, rounding
from .tangents import excess
from .variable import Variable

_PROBES = (1.0, 0.8, 0.4)
"""The fractions of the degree at which the series is inspected. The first judges it. A series that has already
converged at a lower degree shows that the next segment may be longer in proportion."""
_DIGITS = 25
"""The natural logarithm of the factor by which a well-sized series falls, from 1 to about 1e-11. Its error then grows
roughly as this power of the segment's length."""
_SAFETY = 0.9
"""The share of the predicted length that is tried, since a rejection costs far more than a short step."""
_MOST_GROWTH = 3.0
"""The largest factor by which a segment may be longer than the one before."""
_WANTED_SWEEPS = 24
"""The most sweeps that a segment should need. Their number grows with the length, so this limits the growth."""
_SHRINKAGE = 0.25, 0.85
"""The range of the factor on the length after a series that was too coarse. A milder cut would often fail again."""
_RETREAT = 0.3
"""The factor on the length after sweeps that did not converge, which tell nothing about the right length."""
_FADING = 0.985
"""The factor on `Control.caution` at each accepted segment. It halves the caution in about fifty segments, which span a
few revolutions of a hard orbit."""
_EASY = 0.02
"""An error below this share of the tolerance may be rounding alone, and then cannot predict a longer segment's."""
_UNSTEADY = 0.5
"""A phase whose rate is off Kepler's by this share might stop or turn back, so the time is used instead."""
_WIDEST_LEAD = 4
"""A bound, in radians, on what the true anomaly can gain on the mean one."""


def tails(chebyshev: Grid, slopes: Array) -> Array:
    """Three coefficients of each unknown's series at each of `_PROBES`. One or two alone may vanish by symmetry."""
    size = len(chebyshev.nodes)
    degrees = np.array([round(fraction * size) - back for fraction in _PROBES for back in (1, 2, 3)])
    return slopes @ (chebyshev.spacing[:, None] * chebyshev.to_coefficients[:, degrees] / degrees / 2)


def judged(
    problem: Problem, point: Point, plan: Plan, control: Control, sweeps: Sweeps, tail: Array, more: Any = 0.0
) -> Attempt:
    """Accept or reject a segment by its sweeps and the `tail` of its series, and choose the next step.

    `sweeps` need not hold every node, but the last column of its unknowns and slopes must be that of the last node.
    `more` holds further tails that must be resolved too, already divided by their tolerance.
    """
    variable, end = plan.variable(problem, point)._replace(step=sweeps.step), sweeps.unknowns[:, -1]
    moved, moving = variable.motion(jnp.ones(()), end, sweeps.slopes[:, -1])
    errors = excess(problem, point, tail, sweeps.unknowns, plan.series_tolerance + rounding(variable) * abs(end))
    errors = jnp.maximum(errors, more).reshape(len(end), len(_PROBES), -1).max(axis=(0, 2))
    converged = (sweeps.left <= 1) & (moved[-1] * problem.direction >= 0)
    accepted = converged & (errors[0] <= 1)

    length, by_angle, limit = abs(sweeps.step), variable.is_angle, _growth_limit(point, sweeps)
    step = length * jnp.where(accepted, _growth(errors, limit, control.caution), _shrinkage(errors[0], converged))
    rhythm = control.rhythm
    if problem.predicts(point):
        rhythm = rhythm.followed(jnp.where(by_angle, length, NO_RHYTHM), accepted, plan.weights)
        step = jnp.where(by_angle, rhythm.rounded(step, length * limit * (accepted & (errors[0] < _EASY))), step)
    following = Control(
        step=step,
        by_angle=by_angle,
        steady=jnp.where(
            accepted,
            _is_steady(problem, variable, moved, moving),
            by_angle & (converged | ~_reaches_the_end(problem, variable)),
        ),
        caution=jnp.where(accepted, control.caution * _FADING, 1.0),
        rhythm=rhythm,
        ratio=jnp.where(converged & (plan.weights[0] == 0), sweeps.worst_ratio, control.ratio),
    )
    if problem.breakpoints:
        following = _after_breakpoint(plan, control, following, accepted & (plan.shortened | (length < abs(plan.step))))
    next_duration = following.step / jnp.where(following.by_angle, point.survey.angular_rate, 1.0)
    return Attempt(accepted, point.x_low + moved[:-1], moved[-1], following, next_duration)


def _growth_limit(point: Point, sweeps: Sweeps) -> Array:
    """The largest factor by which the next segment may grow, given this one's sweeps and its slow angles.

    A slow angle may turn by a radian in a segment. Beyond that, its whole turns could not be counted.
    """
    slow_angles = point.x._mask(*point.x.angles) & ~point.x._mask(point.x.fast_angle, point.x._phase_field())
    turned = jnp.where(slow_angles, abs(sweeps.unknowns[:, -1]), 0.0).max()
    return jnp.minimum(1 / turned, jnp.minimum(_MOST_GROWTH, _WANTED_SWEEPS / sweeps.made))


def _growth(errors: Array, limit: Array, caution: Array) -> Array:
    """The factor for an accepted segment's length: the best that any probe allows. Caution damps a modest one."""
    resolved, growth = jnp.array(True), jnp.zeros(())
    for fraction, error in zip(_PROBES, errors, strict=True):
        resolved &= error <= 1
        allowed = _SAFETY / fraction * (error + 1e-9) ** (-1 / _DIGITS)
        growth = jnp.where(resolved, jnp.maximum(growth, allowed), growth)
    growth = jnp.minimum(growth, limit)
    return jnp.where(growth > 1, 1 + (growth - 1) * (1 - caution * (growth < 2)), growth)


def _shrinkage(error: Array, converged: Array) -> Array:
    """The factor for a rejected segment's length. An unresolved series has fallen by fewer digits than `_DIGITS`."""
    return jnp.where(converged, jnp.clip(_SAFETY * error ** (-1.5 / _DIGITS), *_SHRINKAGE), _RETREAT)


def _is_steady(problem: Problem, variable: Variable, moved: Array, moving: Array) -> Array:
    """Whether, at the end of the segment, the rate of the phase is near enough to Kepler's to step in angle."""
    if variable.by_angle is None:
        return jnp.array(False)
    (x, t), mu = variable.point.ahead(problem, moved[:-1], moved[-1]), problem.system.mu
    actual, keplerian = (phase_rate(x, mu, t, rates) for rates in (moving[:-1] / moving[-1], x._keplerian_rates(mu, t)))
    return abs(actual / keplerian - 1) < _UNSTEADY


def _reaches_the_end(problem: Problem, variable: Variable) -> Array:
    """Whether a segment in angle might run past the last time, where the force may be undefined."""
    point = variable.point
    return (abs(variable.step) + _WIDEST_LEAD) / point.survey.mean_motion > abs(point.remaining(problem))


def _after_breakpoint(plan: Plan, control: Control, following: Control, ended_early: Array) -> Control:
    """The control for the next attempt. If a breakpoint ended this segment early, the step stays as it was."""
    step = jnp.where(plan.shortened, control.step, abs(plan.step))
    kept = following._replace(step=step, by_angle=jnp.where(plan.shortened, control.by_angle, following.by_angle))
    return jax.tree.map(lambda early, other: jnp.where(ended_early, early, other), kept, following)
