"""A run that also carries the derivatives of its coordinates, with respect to the first ones and to some parameters.

These obey linear equations. So once a segment has converged, the Jacobian of its slopes is taken at the nodes, and the
derivatives are swept with it alone, without evaluating the force again.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from lagrange_runtime import Module

from .._dynamics.parameters import replaced
from . import breakpoints
from .chebyshev import Grid, grid
from .judging import tails
from .picard import Picard, Swept
from .problem import EPSILON, Point, Problem, Trial
from .run import Run, Start
from .solution import Solution
from .sweeps import MOST_SWEEPS, slopes_at, watched
from .tangents import LENIENCE
from .variable import Variable

_FEW_TERMS = 3
"""The Jacobian of more terms than this, or of several bodies, is not unrolled: compiling it would take a minute."""


class Derivatives(NamedTuple):
    """The memory of `Linearised`. Its arrays have a column for each first coordinate, and then for each parameter."""

    coordinates: Array
    """The derivatives of the coordinates at the point."""
    delay: Array
    """The derivative of the time at which the point is reached. It is zero except at a breakpoint, which may move."""
    solutions: Any
    """The memory of `Picard` itself, which holds the earlier solutions."""


class Linearised(Picard):
    """Picard's method, which also integrates the variational equations over each segment.

    `indices` says which of the system's leaves are the parameters, and `count` is how many numbers they hold in all.
    """

    indices: tuple[int, ...] = eqx.field(default=(), static=True)
    count: int = eqx.field(default=0, static=True)

    def first_memory(self, point: Point) -> Derivatives:  # type: ignore[override]
        size = len(point.x_low)
        return Derivatives(jnp.eye(size, size + self.count), jnp.zeros(size + self.count), super().first_memory(point))

    def attempt(self, problem: Problem, point: Point, control: Any, memory: Derivatives) -> Trial:
        swept = self._swept(problem, point, control, memory.solutions)
        solution, chebyshev = swept.solution, grid(self.nodes, swept.solution.spread)
        at_fixed_node, tail = self._solved(chebyshev, problem, swept, _first_values(solution, memory))
        at_fixed_time, rates = jax.vmap(functools.partial(_at_fixed_time, solution.variable), -1, -1)(
            jnp.asarray(chebyshev.nodes), solution.unknowns, solution.slopes, at_fixed_node
        )
        end = self._at_end(problem, solution, at_fixed_time[..., -1], rates[:, -1])
        verdict = functools.partial(swept.verdict, tail)
        return Trial(verdict, _Interpolant(solution, at_fixed_time), Derivatives(*end, swept.memory))

    def kept(self, before: Derivatives, tried: Derivatives, accepted: Array) -> Derivatives:
        coordinates, delay = jax.tree.map(functools.partial(jnp.where, accepted), tried[:2], before[:2])
        return Derivatives(coordinates, delay, tried.solutions)

    def _with(self, problem: Problem, parameters: Array) -> Problem:
        return problem._replace(system=replaced(problem.system, self.indices, parameters))

    def _parameters(self, problem: Problem) -> Array:
        leaves = jax.tree.leaves(problem.system)
        return jnp.concatenate([np.zeros(0), *(jnp.ravel(leaves[k]) for k in self.indices)])

    def _solved(self, chebyshev: Grid, problem: Problem, swept: Swept, first: Array) -> tuple[Array, Array]:
        """The derivatives of the unknowns at the nodes, and each row's worst tails, divided by their tolerance."""
        solution, parameters, (size, columns) = swept.solution, self._parameters(problem), first.shape

        def jacobian(node: Array, unknowns: Array) -> Array:
            def slopes(both: Array) -> Array:
                own = self._with(problem, both[size:])
                return slopes_at(own, solution.variable._replace(mu=own.system.mu), node, both[:size])

            return jax.jacfwd(slopes)(jnp.append(unknowns, parameters))

        is_small = len(problem.system.terms) <= _FEW_TERMS and not problem.system.mu.ndim
        rows: tuple[Any, Array] = chebyshev.nodes, solution.unknowns
        matrices = problem.at_nodes(jacobian, *rows) if is_small else jax.vmap(jacobian, -1, -1)(*rows)
        source = jnp.pad(matrices[:, size:], [(0, 0), (size, 0), (0, 0)])

        # The derivative with respect to a parameter that cancels is the rounding of the changes, and no more.
        per_unit = jnp.pad(1 / jnp.where(parameters == 0, 1.0, abs(parameters)), (size, 0))
        noise = 64 * EPSILON * abs(watched(solution.unknowns)).max(axis=1)[:, None] * per_unit + 1e-300

        def allowed(values: Array, tolerance: Array) -> Array:
            largest = abs(values[..., :: self.nodes // 4]).max(axis=2)
            size = (largest / swept.plan.series_tolerance[:, None]).max(axis=0) * problem.rtol
            return size * tolerance[:, None] * (problem.rtol / problem.accuracy) + 64 * EPSILON * largest + noise

        def sweep(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            values, _, _, count = carry
            slopes = sum((matrices[:, k, None] * values[k] for k in range(size)), source).reshape(size * columns, -1)
            after = first[..., None] + chebyshev.integrate(slopes).reshape(values.shape)
            change = abs(after - values)[..., -1] / (LENIENCE * allowed(after, swept.plan.sweep_tolerance))
            return after, slopes, change.max(), count + 1

        blank = jnp.broadcast_to(first[..., None], source.shape)
        start = blank, jnp.zeros((size * columns, self.nodes)), jnp.full((), np.inf, float), jnp.array(0)
        values, slopes, change, _ = jax.lax.while_loop(lambda c: (c[2] > 1) & (c[3] < MOST_SWEEPS), sweep, start)
        errors = abs(tails(chebyshev, slopes)).reshape(size, columns, -1)
        errors /= LENIENCE * allowed(values, swept.plan.series_tolerance)[..., None]
        return values, jnp.where(change <= 1, errors.max(axis=1), 1e9)

    def _at_end(self, problem: Problem, solution: Solution, at_fixed_time: Array, rates: Array) -> tuple[Array, Array]:
        """The `coordinates` and the `delay` of the next point, which may lie on a breakpoint, or get new axes."""
        point = solution.variable.point
        changes, duration = solution.variable.place(jnp.ones(()), solution.unknowns[:, -1])
        x, t = point.ahead(problem, changes, duration)
        delay = jnp.zeros(at_fixed_time.shape[1])
        if problem.breakpoints:

            def switches(vector: Array, parameters: Array, later: Array) -> tuple[Array, Array]:
                own = self._with(problem, parameters)
                time_left = breakpoints.time_to_next(own, point) - problem.direction * (duration + later)
                return (breakpoints.switches(own, x.with_vector(vector), t + later, time_left),) * 2

            here = x.as_vector(), self._parameters(problem), jnp.zeros(())
            (by_x, by_parameters, by_time), values = jax.jacfwd(switches, (0, 1, 2), has_aux=True)(*here)
            speeds = by_x @ rates + by_time
            distances = jnp.where(abs(speeds) > 0, abs(values / speeds), jnp.inf)
            shifts = (by_x @ at_fixed_time + jnp.pad(by_parameters, [(0, 0), (len(rates), 0)])) / speeds[:, None]
            is_on_it = distances.min() < breakpoints.gap(problem, point) / 2
            delay = jnp.where(is_on_it, -shifts[jnp.argmin(distances)], 0.0)
        recharting = jax.jacfwd(lambda vector: x.with_vector(vector)._recharted()[0].as_vector())(x.as_vector())
        return recharting @ (at_fixed_time + jnp.outer(rates, delay)), delay


class LinearisedRun(Run):
    """A run whose rows each end with the flattened derivatives of the coordinates.

    It cannot change its set. With `stops_when_strained`, it stops where an ordinary run would change it.
    """

    stops_when_strained: bool = eqx.field(static=True)

    def problem(self, span: Array) -> Problem:
        return super().problem(span)._replace(adapts=self.stops_when_strained)

    def open(self, initial: ElementSet, span: Any) -> tuple[Start, Any]:
        start, progress = super().open(initial, span)
        size, xp = (
            self.system.mu.size * len(self.elements._mask()),
            jnp if isinstance(start.row, jax.core.Tracer) else np,
        )
        return start._replace(row=xp.append(start.row, np.eye(size, size + self.method.count))), progress  # type: ignore[attr-defined]


class _Interpolant(Module):
    solution: Solution
    derivatives: Array

    def __call__(self, times: Array) -> tuple[Array, ...]:
        (where, changes, rates), nodes = self.solution.located(times), self.derivatives.shape[-1]
        return changes, rates, grid(nodes, self.solution.spread).interpolate(self.derivatives.reshape(-1, nodes), where)


def _first_values(solution: Solution, memory: Derivatives) -> Array:
    """The derivatives of the unknowns at the first node.

    In angle, a neighbouring orbit is compared with this one at the same phase, and not at the same time.
    """
    variable, slopes, zero = solution.variable, solution.slopes[:, 0], jnp.zeros(())
    moving = variable.motion(zero, solution.unknowns[:, 0], slopes)[1]
    at_fixed_time = memory.coordinates - jnp.outer(moving[:-1] / moving[-1], memory.delay)
    if variable.by_angle is None:
        return at_fixed_time
    # The phase's row holds the time, which moves the other unknowns along their slopes until the phase is the same.
    others = jnp.where(variable.clock[:, None], 0.0, at_fixed_time)
    implied = jax.jacfwd(lambda unknowns: variable.place(zero, unknowns)[0])(solution.unknowns[:, 0])
    lead, pace = (variable.clock @ part for part in (at_fixed_time - implied @ others, moving[:-1] - implied @ slopes))
    return others - jnp.outer(slopes, lead / jnp.where(variable.by_angle, pace, 1.0))


def _at_fixed_time(
    variable: Variable, node: Array, unknowns: Array, slopes: Array, values: Array
) -> tuple[Array, Array]:
    """The derivatives of the coordinates, from those of the unknowns at a node; and the rates of the coordinates."""
    moving = variable.motion(node, unknowns, slopes)[1]
    changes, delays = jax.vmap(lambda own: jax.jvp(lambda u: variable.place(node, u), (unknowns,), (own,))[1], 1, -1)(
        values
    )
    rates = moving[:-1] / moving[-1]
    return changes - jnp.outer(rates, delays), rates
