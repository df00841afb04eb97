"""Ending a segment where the perturbation is not smooth.

A series cannot follow a jump. So a segment lands exactly on a declared time, and the sweeps move its end onto the first
surface that it crosses. The force at the two ends is taken a `gap` of time inside, where it belongs to this segment.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._dynamics.equations import physical_state
from .._dynamics.nbody.group import each_body
from .problem import EPSILON, Point, Problem

_MOST_STRETCH = 1.1
"""The largest factor by which a sweep may lengthen a cut segment, since a surface beyond it is extrapolated."""
_GAP = 1e-9, 400 * EPSILON
"""The gap is these shares of the orbit's timescale and of |t0| + |elapsed|. Both exceed a surface's rounding."""
_INSET = 1e-7
"""The most by which the force's time is moved away from a declared one, as a share of the interval between two."""


def surfaces(problem: Problem) -> list[Any]:
    return [each for each in problem.breakpoints if callable(each)]


def declared_times(problem: Problem) -> Array:
    return jnp.concatenate([np.zeros(0), *(each for each in problem.breakpoints if not callable(each))])


def gap(problem: Problem, point: Point) -> Array:
    """The short time by which the force is taken inside a segment, so that it is on the right side of a breakpoint."""
    return _GAP[0] * point.survey.timescale + _GAP[1] * (abs(problem.t0) + abs(point.elapsed))


def time_to_next(problem: Problem, point: Point) -> Array:
    """The time from the point to the next declared time, without its sign. It is infinite if there is none."""
    if not (times := declared_times(problem)).size:
        return jnp.full((), jnp.inf)  # the least of no values has no derivative
    ahead, is_ahead = _ahead(problem, point, times)
    return jnp.where(is_ahead, ahead, jnp.inf).min()


def rates_inside(problem: Problem, point: Point, x: Any, t: Array, inwards: Any = None) -> Array:
    """The rates of the coordinates, with the force taken on the segment's own side of any breakpoint.

    `inwards` is 1 at the start of the segment, −1 at its end, and 0 in between.
    """
    if not problem.breakpoints:
        return problem.rates(x, t)
    shift = inwards * gap(problem, point) if surfaces(problem) and inwards is not None else 0.0
    if (times := declared_times(problem)).size:
        signed, is_ahead = problem.direction * times, _ahead(problem, point, times)[1]
        low, high = jnp.where(is_ahead, -1e300, signed).max(), jnp.where(is_ahead, signed, 1e300).min()
        inset, now = jnp.minimum(gap(problem, point), _INSET * (high - low)), problem.direction * t
        kept = jnp.clip(now + shift, low + inset + EPSILON * abs(low), high - inset - EPSILON * abs(high)) - now
        shift = jnp.clip(kept, -2 * gap(problem, point), 2 * gap(problem, point))  # any further is cut off later
    inside, then = nudged(problem, x, t, jax.lax.stop_gradient(shift))
    mu = problem.system.mu
    return problem.rates(inside, then) + (x._keplerian_rates(mu, t) - inside._keplerian_rates(mu, then))


def nudged(problem: Problem, x: Any, t: Array, dt: Any) -> tuple[Any, Array]:
    """The elements and the time after a short time `dt` along the conic, in the direction of the run."""
    dt *= problem.direction
    return x.with_vector(x.as_vector() + dt * x._keplerian_rates(problem.system.mu, t)), t + dt


def switches(problem: Problem, x: Any, t: Array, time_left: Array) -> Array:
    """Values that pass through zero at a breakpoint. `time_left` is the time to the next declared time."""
    values = [jnp.where(jnp.isfinite(time_left), time_left, 1.0)[None]]
    if surfaces(problem):
        mu = problem.system.mu
        state = physical_state(problem.system, problem.gauge, x.to_state(mu, t), t)
        values += [each_body(functools.partial(_on_surface, fn, t), mu, state).ravel() for fn in surfaces(problem)]
    return jnp.concatenate(values)


def _ahead(problem: Problem, point: Point, times: Array) -> tuple[Array, Array]:
    """The time from the point to each of `times`, and whether each is still to come.

    A time that has just been landed on differs from the point's by rounding alone, and does not count as to come.
    """
    ahead = problem.direction * ((times - problem.t0) - point.elapsed - point.elapsed_low)
    return ahead, ahead > 2 * EPSILON * abs(point.elapsed)


def first_crossing(values: Array, nodes: np.ndarray, counted: Array, longest: Array) -> Array:
    """Where the first of the rows of `values` loses its first sign, in units of the segment; or 1 if none does.

    A crossing just beyond the end counts too, up to `longest`. So does a dip through zero between two nodes. Nodes that
    are not `counted` lie within the gap at the start.
    """
    y = jnp.where(counted, values, values[:, :1]) * jnp.where(values[:, :1] < 0, -1.0, 1.0)
    slopes = jnp.diff(y) / np.diff(nodes)
    roots = nodes[:-1] - y[:, :-1] / jnp.where(slopes < 0, slopes, -1.0)
    within = jnp.where((y[:, :-1] >= 0) & (y[:, 1:] < 0), roots, jnp.inf)
    beyond = jnp.where(
        (slopes[:, -1] < 0) & (roots[:, -1] <= jnp.minimum(longest, _MOST_STRETCH)), roots[:, -1], jnp.inf
    )

    turning = (slopes[:, :-1] < 0) & (slopes[:, 1:] > 0)
    curvature = jnp.where(turning, jnp.diff(slopes) / (nodes[2:] - nodes[:-2]), 1.0)
    vertex = (nodes[:-2] + nodes[1:-1]) / 2 - slopes[:, :-1] / (2 * curvature)
    lowest = y[:, :-2] + (vertex - nodes[:-2]) * (slopes[:, :-1] + curvature * (vertex - nodes[1:-1]))
    dips = jnp.where(turning & (lowest < 0), vertex, jnp.inf)

    first = jnp.array([within.min(), jnp.where(y[:, -1] >= 0, beyond, jnp.inf).min(), dips.min()]).min()
    return jnp.where(jnp.isfinite(first) & (first > 0), first, 1.0)


def _on_surface(fn: Any, t: Array, mu: Array, state: Any) -> Array:
    return jnp.asarray(fn(state.position, state.velocity, t), float)
