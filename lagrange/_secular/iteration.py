"""The iteration over one segment of an averaged run. A sweep evaluates the rates at all of Gauss's nodes at once.

Each value of the rates costs a whole average over the orbit, so sweeps are kept few. Between two of them the equations
are solved with the rates linearised about the last sweep, which is Newton's method with a Jacobian from the segment
before. After convergence there is one more sweep. At a few of its nodes it repeats the average on a shifted grid, as a
check, and at the others it measures the Jacobian for the next segment by finite differences.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from elements.internal import mean_motion

from .._integrate.problem import EPSILON, Point
from .._integrate.tangents import excess
from .flow import GRIDS, scales, unwound

ALONG_TRACK = 0.03
"""An unfinished iteration errs most at the segment's end, and in a that error then grows along the track. So a and
the mean longitude must settle to this fraction of their tolerance."""

_MOST_SWEEPS = 30
_DIVERGED = 1e3
"""An iteration is given up once a sweep's change is this many times the least so far."""
_LINEAR_GAIN, _MOST_LINEAR_ROUNDS = 0.02, 16
"""The linearised equations are iterated until their change has fallen by this factor, or for this many rounds. The
linearisation itself is seldom more accurate than that factor."""
_CHECKED_NODES = 7
"""The number of nodes of the last sweep that check the average. They are spread from the first node to the last."""
_NUDGE = 1e-6
"""The change of an element, in units of its scale, by which the Jacobian is measured."""


class Rule(NamedTuple):
    """Gauss's nodes on a segment from 0 to 1, with matrices that multiply a row of slopes at them from the right."""

    nodes: np.ndarray
    to_integrals: np.ndarray
    """The matrix that gives the integrals of the slopes up to each node, and then up to the end."""
    to_series: np.ndarray
    """The matrix that gives the Legendre coefficients of the slopes."""
    to_integrated_series: np.ndarray
    """The matrix that gives the Legendre coefficients of their integral."""


class Model(NamedTuple):
    """The perturbed rates at the start of a segment, and their Jacobian with respect to the elements.

    With many bodies, a sweep has too few nodes to measure every column of the Jacobian. Each segment then measures some
    of them, starting from `next_column`.
    """

    slope: Array
    jacobian: Array
    next_column: Array


class Sweeps(NamedTuple):
    """The state of the iteration. Its matrices have a row for each element, and a column for each node.

    Attributes:
        argument: The changes of the elements since the start of the segment, at which the rates were last evaluated.
        evaluated: The perturbed rates there.
        slopes: The perturbed rates at the `unknowns`, according to the linear model.
        unknowns: The latest estimate of the changes, with one more column for the end of the segment.
        made: The number of sweeps so far.
        change: How much the last sweep changed the unknowns, divided by what is allowed.
        least: The smallest such change so far.
        settled: Whether the iteration has converged.
        finished: Whether the extra sweep after convergence has been made.
        last_sweep: The rates that this extra sweep found.
    """

    argument: Array
    evaluated: Array
    slopes: Array
    unknowns: Array
    made: Array
    change: Array
    least: Array
    settled: Array
    finished: Array
    last_sweep: Array


def iterate(
    rule: Rule, problem: Any, point: Point, duration: Array, model: Model, tolerance: Array
) -> tuple[Sweeps, Array, Model]:
    """Solve the collocation equations of one segment.

    Return the last state of the iteration, the `AveragedProblem.coarseness` of the average, and the model at the end of
    the segment.
    """
    size, count = len(model.slope), len(rule.nodes)
    along, scale = np.resize(np.isin(np.arange(6), (0, 5)), size), scales(unwound(point.x)).ravel()
    places = np.append(np.linspace(0, count - 1, _CHECKED_NODES).round(), [count - 1] * (count - _CHECKED_NODES))
    gathered = 1.0 * (np.arange(count)[:, None] == places)
    probed = 1.0 * ((model.next_column + np.arange(count - _CHECKED_NODES)) % size == np.arange(size)[:, None])
    nudges = jax.lax.stop_gradient(jnp.hstack([np.zeros((size, _CHECKED_NODES)), _NUDGE * scale[:, None] * probed]))
    solved = functools.partial(_solved, rule, problem, point, duration, model.jacobian, 1 / scale)

    def sweep(last: Sweeps) -> Sweeps:
        argument = jnp.where(last.settled, last.argument @ gathered + nudges, last.unknowns[:, :-1])
        evaluated = problem.at_nodes(
            lambda change, time, offsets: problem.perturbed_rates(*point.ahead(problem, change, time), offsets),
            argument,
            duration * jnp.where(last.settled, rule.nodes @ gathered, rule.nodes),
            last.settled * np.outer(GRIDS[1], np.arange(count) < _CHECKED_NODES),
        )
        slopes, unknowns = solved(jnp.where(last.settled, jnp.nan, evaluated), argument)
        allowed = tolerance * np.where(along, ALONG_TRACK, 1.0) + 8 * EPSILON * abs(unknowns).max(axis=1)
        change = excess(problem, point, unknowns - last.unknowns, unknowns, allowed).max()
        change = jnp.where(jnp.isfinite(unknowns.sum()), change, jnp.nan)
        ratio = jnp.where(last.made > 1, jnp.clip(change / last.change, 0.05, 0.5), 0.5)
        verdict = change, jnp.minimum(change, last.least), change * ratio <= 1 - ratio, last.finished
        swept = Sweeps(argument, evaluated, slopes, unknowns, last.made + 1, *verdict, evaluated)
        ended = last._replace(finished=last.settled, last_sweep=evaluated)
        return jax.tree.map(functools.partial(jnp.where, last.settled), ended, swept)

    def going(last: Sweeps) -> Array:
        hopeful = (last.made < _MOST_SWEEPS) & (last.change <= _DIVERGED * last.least)
        return jnp.where(last.settled, ~last.finished, hopeful)

    blank, large, no = jnp.zeros((size, count)), jnp.full((), 1e300, float), jnp.array(False)
    guess = solved(model.slope[:, None] + blank, blank)
    last = jax.lax.while_loop(
        going, sweep, Sweeps(blank, blank, *guess, jnp.zeros((), int), large, large, no, no, blank)
    )

    differences = jax.lax.stop_gradient(last.last_sweep - last.evaluated @ gathered)
    coarseness = problem.coarseness(point.x, abs(differences[:, :_CHECKED_NODES]).mean(axis=1), abs(duration))
    times_probed = probed.sum(axis=1)
    measured = differences[:, _CHECKED_NODES:] @ probed.T / (_NUDGE * scale * jnp.maximum(times_probed, 1))
    jacobian = jax.lax.stop_gradient(jnp.where((times_probed > 0) & jnp.isfinite(measured), measured, model.jacobian))
    following = Model(last.slopes @ rule.to_series.sum(axis=1), jacobian, model.next_column + probed.shape[1])
    return last, jax.lax.stop_gradient(coarseness), following


def keplerian(problem: Any, point: Point, changes: Array) -> Array:
    """The rates of unperturbed motion, with a column for each column of `changes` to the elements at `point`."""
    a = (point.x.as_vector() + point.x_low)[::6, None] + changes[::6]
    return (mean_motion(a, problem.system.mu.reshape(-1, 1))[:, None] * np.eye(6)[5, :, None]).reshape(changes.shape)


@functools.cache
def gauss_rule(count: int) -> Rule:
    places, weights = legendre.leggauss(count)
    to_series = legendre.legvander(places, count - 1) * weights[:, None] * (np.arange(count) + 0.5)
    integrated = legendre.legint(to_series, lbnd=-1, axis=1) / 2
    to_integrals = np.column_stack([integrated @ legendre.legvander(places, count).T, weights / 2])
    return Rule((places + 1) / 2, to_integrals, to_series, integrated)


def _solved(
    rule: Rule, problem: Any, point: Point, duration: Array, jacobian: Array, units: Array, rates: Array, at: Array
) -> tuple[Array, Array]:
    """Solve the collocation equations with the perturbed rates linearised, and return the slopes and the unknowns.

    `rates` are the perturbed rates where the elements have changed by `at`. `units` makes their rows comparable.
    """
    weights = duration * rule.to_integrals

    def improved(carry: tuple[Array, Array, Array, Array, int]) -> tuple[Array, Array, Array, Array, int]:
        slopes, _, _, first, count = carry
        perturbed = slopes @ weights
        # The mean motion is taken from the new semi-major axis at once, and not in the next round.
        unknowns = perturbed + keplerian(problem, point, perturbed[:, :-1]) @ weights
        following = rates + jacobian @ (unknowns[:, :-1] - at)
        change = jax.lax.stop_gradient((units[:, None] * abs(following - slopes)).max())
        goes_on = (change > _LINEAR_GAIN * first) & (count < _MOST_LINEAR_ROUNDS)
        return jnp.where(goes_on, following, slopes), unknowns, goes_on, jnp.where(count, first, change), count + 1

    start = rates, jnp.zeros((len(rates), weights.shape[1])), jnp.array(True), jnp.zeros(()), 0
    return jax.lax.while_loop(lambda carry: carry[2], improved, start)[:2]
