"""Ending a segment where the perturbation is not smooth.

A series cannot follow a jump, so the sweeps move the end of the segment onto the first surface that it crosses. The
force at the two end nodes is then taken a `gap` of time inside, where it belongs to this segment alone.
"""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._dynamics.equations import physical_state
from .._dynamics.nbody.group import each_body
from .problem import EPSILON, Point, Problem

_MOST_STRETCH = 1.1


def gap(problem: Problem, point: Point) -> Array:
    return 1e-9 * point.survey.timescale + 400 * EPSILON * (abs(problem.t0) + abs(point.elapsed))


def time_to_next(problem: Problem, point: Point) -> Array:
    """The time to the next declared one, without its sign. It is infinite if there is none."""
    times = jnp.concatenate([np.zeros(0), *(each for each in problem.breakpoints if not callable(each))])
    if not times.size:
        return jnp.full((), jnp.inf)  # the least of no values has no derivative
    ahead = problem.direction * ((times - problem.t0) - point.elapsed - point.elapsed_low)
    return jnp.where(ahead > gap(problem, point), ahead, jnp.inf).min(initial=jnp.inf)


def switches(problem: Problem, x: Any, t: Array, time_left: Array) -> Array:
    """Values that pass through zero at a breakpoint. `time_left` is that to the next declared time."""
    values = [jnp.where(jnp.isfinite(time_left), time_left, 1.0)[None]]
    if surfaces := [each for each in problem.breakpoints if callable(each)]:
        mu = problem.system.mu
        state = physical_state(problem.system, problem.gauge, x.to_state(mu, t), t)
        values += [each_body(functools.partial(_on_surface, fn, t), mu, state).ravel() for fn in surfaces]
    return jnp.concatenate(values)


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
