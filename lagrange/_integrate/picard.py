"""Adaptive Chebyshev–Picard iteration: a segment is planned, swept and judged.

XLA on a CPU is slow on a long chain of scalar steps and fast on arrays. Elements vary slowly, so a segment of several
revolutions converges in a few sweeps, each one evaluation of the rates at all nodes and one matrix product.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx

from .chebyshev import grid
from .judging import judged, tails
from .planning import Control, Plan, planned
from .prediction import Solutions, mean_rates
from .problem import Attempt, Method, Point, Problem, Trial
from .solution import Solution
from .sweeps import iterate, watched


class Swept(NamedTuple):
    """A segment after its sweeps, before it is judged. Calling `verdict` judges it."""

    plan: Plan
    verdict: Callable[..., Attempt]
    solution: Solution
    memory: Any


class Picard(Method):
    """The default solver, which fits a Chebyshev series to each segment of the orbit by Picard iteration.

    It chooses the lengths of the segments by itself, and evaluates the equations at `nodes` points in each.
    """

    nodes: int = eqx.field(default=96, static=True)

    def __check_init__(self) -> None:
        if not (isinstance(self.nodes, int) and 16 <= self.nodes <= 512):
            raise ValueError(f"nodes must be a whole number from 16 to 512, not {self.nodes!r}")

    def first_control(self, point: Point) -> Control:
        return Control.first(point)

    def first_memory(self, point: Point) -> Solutions | None:
        return Solutions.blank(len(point.x_low), self.nodes) if point.x._phase_field() else None

    def attempt(self, problem: Problem, point: Point, control: Control, memory: Any) -> Trial:
        swept = self._swept(problem, point, control, memory)
        return Trial(swept.verdict, swept.solution, swept.memory)

    def _swept(self, problem: Problem, point: Point, control: Control, memory: Any) -> Swept:
        # Crowded ends are of use beside a breakpoint, and do no harm where nothing oscillates.
        spread, predicts = not (problem.breakpoints or problem.skips_revolutions), problem.predicts(point)
        chebyshev, ends = grid(self.nodes, spread), memory.ends() if predicts else None
        plan = problem.once(lambda: problem.bookkeeping(planned, point, control, self.nodes, ends))
        guess = memory.guess(plan.weights) if predicts else mean_rates(point)[:, None] * plan.step * chebyshev.nodes
        sweeps = iterate(chebyshev, problem, point, plan, guess)
        brief = sweeps._replace(unknowns=watched(sweeps.unknowns), slopes=sweeps.slopes[:, -1:])
        return Swept(
            plan,
            functools.partial(
                problem.bookkeeping, judged, point, plan, control, brief, tails(chebyshev, sweeps.slopes)
            ),
            Solution(plan.variable(problem, point)._replace(step=sweeps.step), sweeps.unknowns, sweeps.slopes, spread),
            memory.added(sweeps.unknowns) if predicts else memory,
        )
