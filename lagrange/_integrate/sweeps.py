"""The Picard iteration over one segment. A sweep evaluates the slopes at all nodes, and integrates them."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from . import breakpoints
from .chebyshev import Grid
from .planning import UNKNOWN_RATIO, Plan
from .problem import EPSILON, Point, Problem
from .tangents import excess
from .variable import Variable

MOST_SWEEPS = 40
"""The most sweeps of one attempt. A segment that needs more is cheaper as two."""
_STEADY = 0.25
"""In angle, the next ratio of changes is taken to be at least this share of the ratio before the last. Where every
sweep gains alike, one ratio is seldom below this share of the one before."""
_LANDING = 0.02
"""A cut segment may end this share of the gap away from its breakpoint."""


class Sweeps(NamedTuple):
    """The state of the iteration on one segment, after `made` sweeps."""

    unknowns: Array
    slopes: Array
    made: Array
    change: Array
    """The last sweep's change, in units of the tolerance."""
    ratio: Array
    """The last change divided by the one before."""
    left: Array
    """The predicted change of all later sweeps, in units of the tolerance. The iteration has converged at 1."""
    worst_ratio: Array
    """The largest ratio that was measured. A change within the tolerance may be mere rounding, and is left out."""
    step: Array
    """The signed length of the segment. It is the plan's, unless a breakpoint has cut it short."""


def watched(rows: Array) -> Array:
    """The columns of `rows` on which convergence is judged: five nodes of the second half, including the last."""
    nodes = rows.shape[-1]
    stride = nodes // 8
    return rows[:, nodes - 1 - 4 * stride :: stride]


def rounding(variable: Variable) -> Array:
    """The relative rounding of each unknown. The time's comes from 1 + e cos ν, which cancels at the apocentre."""
    return EPSILON * jnp.where(variable.clock, 1 / (1 - variable.point.survey.e), 1.0)


def iterate(chebyshev: Grid, problem: Problem, point: Point, plan: Plan, guess: Array) -> Sweeps:
    """Sweep from the `guess` until the predicted further change is within the tolerance, or `MOST_SWEEPS` are made."""
    planned = plan.variable(problem, point)

    def progress(before: Array, after: Array, count: Array, last_change: Array, last_ratio: Array, worst: Array) -> Any:
        tolerance = plan.sweep_tolerance + 4 * rounding(planned) * abs(after).max(axis=1)
        change = excess(problem, point, after - before, after, tolerance).max()
        change = jnp.where(jnp.isfinite(after.sum()), change, jnp.nan)
        ratio = jnp.where(count == 1, plan.second_ratio, UNKNOWN_RATIO)
        ratio = jnp.where(count >= 2, jnp.minimum(change / last_change, UNKNOWN_RATIO), ratio)
        # In time, the fast angle lags the period by a sweep, so that only every other sweep gains much.
        # In angle, the same happens if the force depends on the time, which then shows in the last ratio.
        is_known = count + (plan.weights[0] != 0) > 2
        pace = jnp.maximum(ratio, last_ratio * jnp.where(planned.is_angle, is_known * _STEADY, 1.0))
        pace = jnp.array(UNKNOWN_RATIO) if problem.breakpoints else pace  # a cut makes the ratio meaningless
        worst = jnp.where(count == 2, ratio, jnp.where((count > 2) & (change > 1), jnp.maximum(worst, ratio), worst))
        return count + 1, change, ratio, change * pace / (1 - pace), worst

    def sweep(last: Sweeps) -> Sweeps:
        variable = planned._replace(step=last.step) if problem.breakpoints else planned
        slopes = problem.at_nodes(functools.partial(slopes_at, problem, variable), chebyshev.nodes, last.unknowns)
        unknowns = chebyshev.integrate(slopes)
        facts = watched(last.unknowns), watched(unknowns), last.made, last.change, last.ratio, last.worst_ratio
        swept = Sweeps(unknowns, slopes, *problem.once(functools.partial(progress, *facts)), last.step)  # type: ignore[call-arg]
        return _cut(chebyshev, problem, variable, plan.step, swept) if problem.breakpoints else swept

    infinity, unknown = jnp.full((), np.inf, float), jnp.full((), UNKNOWN_RATIO, float)
    first = Sweeps(guess, jnp.zeros_like(guess), jnp.zeros((), int), infinity, unknown, infinity, unknown, plan.step)
    return jax.lax.while_loop(lambda s: (s.left > 1) & (s.made < MOST_SWEEPS), sweep, first)


def slopes_at(problem: Problem, variable: Variable, node: Array, unknowns: Array) -> Array:
    """The derivatives of the unknowns with respect to the node."""
    point, (changes, time) = variable.point, variable.place(node, unknowns)
    last = point.remaining(problem) * (1 - 4 * EPSILON) - 4 * EPSILON * point.elapsed  # never beyond it by rounding
    x, t = point.ahead(problem, changes, jnp.where(~variable.is_angle & (abs(time) > abs(last)), last, time))
    inwards = jnp.where(node == 0, 1.0, jnp.where(node == 1, -1.0, 0.0))
    return variable.slopes(node, x, t, breakpoints.rates_inside(problem, point, x, t, inwards))


def _cut(chebyshev: Grid, problem: Problem, variable: Variable, longest: Array, sweeps: Sweeps) -> Sweeps:
    """Move the end of the segment to the first breakpoint. The grid is not spread.

    A segment in angle ends a gap short of a declared time. The next one, in time, then lands on it exactly.
    """
    point, gap = variable.point, breakpoints.gap(problem, variable.point)
    time_left = jnp.where(variable.is_angle, breakpoints.time_to_next(problem, point) - gap, jnp.inf)

    def at(node: Array, unknowns: Array) -> tuple[Array, Array]:
        changes, time = variable.place(node, unknowns)
        x, t = breakpoints.nudged(problem, *point.ahead(problem, changes, time), jnp.where(node == 0, gap, 0.0))
        return breakpoints.switches(problem, x, t, time_left - abs(time)), abs(time)

    values, times = problem.at_nodes(at, chebyshev.nodes, sweeps.unknowns)
    fraction = breakpoints.first_crossing(values, chebyshev.nodes, times > gap, longest / sweeps.step)

    def moved() -> Sweeps:
        kept = jnp.minimum(fraction * chebyshev.nodes, 1.0)
        added = (fraction * chebyshev.nodes - kept) * sweeps.slopes[:, -1:]
        unknowns = chebyshev.interpolate(sweeps.unknowns, kept) + added
        return sweeps._replace(unknowns=unknowns, step=fraction * sweeps.step, left=jnp.full((), np.inf, float))

    return jax.lax.cond(abs(fraction - 1) * times[-1] > _LANDING * gap, moved, lambda: sweeps)
