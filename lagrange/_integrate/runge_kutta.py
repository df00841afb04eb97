"""Diffrax's solvers, stepped by this library's loop, so that they share its error weights, outputs and failures."""

import dataclasses
from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from .breakpoints import rates_inside, time_to_next
from .problem import Attempt, Method, Point, Problem, Trial
from .tangents import excess


class DiffraxMethod(Method):
    """A method that takes one step of an explicit Diffrax solver for each segment.

    Each step is taken in the increments of the elements, which the loop sums with compensation.
    """

    solver: Any = eqx.field(static=True)

    def __init__(self, solver: Any) -> None:
        if not isinstance(solver, diffrax.AbstractAdaptiveSolver) or isinstance(solver, diffrax.AbstractImplicitSolver):
            raise ValueError(
                "solver must be None, Picard(), or an explicit Diffrax solver with an error estimate, such as "
                f"diffrax.Dopri8() or diffrax.Tsit5(), not {solver!r:.80}"
            )
        if isinstance(solver, diffrax.AbstractRungeKutta):  # its default loop over the stages has no forward mode
            solver = dataclasses.replace(solver, scan_kind="lax")
        self.solver = solver

    def first_control(self, point: Point) -> Array:
        return point.survey.timescale / 100

    def attempt(self, problem: Problem, point: Point, control: Array, memory: None) -> Trial:
        remaining = jnp.minimum(abs(point.remaining(problem)), time_to_next(problem, point))
        length = jnp.minimum(control, remaining)
        duration = problem.direction * length

        def slopes(fraction: Any, change: Array, _: Any) -> Array:
            return duration * rates_inside(problem, point, *point.ahead(problem, change, fraction * duration))

        term, zero, one, origin = diffrax.ODETerm(slopes), jnp.zeros(()), jnp.ones(()), jnp.zeros_like(point.x_low)
        state = self.solver.init(term, zero, one, origin, None)
        change, error, dense, _, _ = self.solver.step(term, zero, one, origin, None, state, made_jump=False)

        worst = excess(problem, point, error[:, None], change[:, None], point.tolerance(problem, length)).max()
        finite = jnp.isfinite(change.sum() + error.sum())
        growth = jnp.clip(0.8 * (worst + 1e-30) ** (-1 / self.solver.error_order(term)), 0.2, 5.0)
        step = length * jnp.where(finite, growth, 0.2)
        if not problem.skips_revolutions:  # elements can be constant until a force sets in
            step = jnp.minimum(step, point.survey.timescale)
        step = jnp.where(
            finite & (worst <= 1) & (length < control), jnp.maximum(step, control), step
        )  # at a breakpoint
        verdict = Attempt(finite & (worst <= 1), point.x_low + change, duration, step, step)
        interpolant = jax.tree_util.Partial(DiffraxMethod._interpolate, self, dense, duration, point.x_low)
        return Trial(lambda: verdict, interpolant, memory)

    def _interpolate(self, dense: Any, duration: Array, low: Array, times: Array) -> tuple[Array, Array]:
        curve, one = self.solver.interpolation_cls(t0=jnp.zeros(()), t1=jnp.ones(()), **dense), jnp.ones(())
        changes, rates = jax.vmap(lambda s: jax.jvp(curve.evaluate, (s,), (one,)), out_axes=-1)(times / duration)
        return changes + low[:, None], rates / duration
