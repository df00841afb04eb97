"""What is integrated, and what is known at the point that a run has reached."""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from gauges import Gauge, Osculating
from lagrange_runtime import Module, compiled, in_loop, is_for_numpy

from .._dynamics.equations import AnySystem, planetary_equations
from .._dynamics.nbody.system import NBody
from .._perturbations.base import Perturbation
from .carrying import Carrying
from .survey import Survey
from .winding import TURN, follow

EPSILON = float(np.finfo(float).eps)

_TURN_PARTS = (6.283185005187988, 3.019915981956753e-07)
"""2π as a sum of two parts, the first of which has 24 bits."""
_MOST_BODIES = 8
"""Unrolled code is four times faster, but for more bodies than this it would take minutes to compile."""
_OPEN_HORIZON = 10
"""A run that an event may end is planned as if it would last this many times as long as it has so far."""


def unrolled_bodies(system: AnySystem) -> int:
    """The number of bodies, or zero if they are too many for unrolled code."""
    return count if (count := system.mus.size - 1 if isinstance(system, NBody) else 1) <= _MOST_BODIES else 0


class Problem(Module):
    """A run in one direction: from `t0` to `t0 + span`."""

    system: AnySystem
    gauge: Gauge
    t0: Array
    span: Array
    rtol: Array
    max_steps: Array
    rounding_limit: Array
    """The relative error of the state, from rounding the elements alone, at which the set counts as singular."""
    adapts: bool = eqx.field(default=False, static=True, kw_only=True)
    """Whether to stop where another element set would do better."""
    open_ended: bool = eqx.field(default=False, static=True, kw_only=True)
    """Whether an event may end the run long before its span does."""

    @property
    def direction(self) -> Array:
        return jnp.where(self.span < 0, -1.0, 1.0)

    @property
    def is_kepler_motion(self) -> bool:
        return not self.system.terms and self.system._masses is None and isinstance(self.gauge, Osculating)

    @property
    def accuracy(self) -> Array:
        """The relative error that is aimed at. It is `rtol`, except that unperturbed motion is followed to rounding."""
        return jnp.minimum(self.rtol, 4 * EPSILON) if self.is_kepler_motion else self.rtol

    def rates(self, x: Any, t: Array) -> Array:
        keplerian, perturbed = planetary_equations(self.system, self.gauge, x, t)
        return (keplerian + perturbed).ravel()

    @property
    def breakpoints(self) -> list[Any]:
        """The breakpoints of the terms: arrays of declared times, and functions of (r, v, t) that define surfaces."""
        declared = (term.perturbation._breakpoints() for term in self.system.terms)
        return [
            each if callable(each) else jnp.ravel(jnp.asarray(each, float)) for each in declared if each is not None
        ]

    def at_nodes(self, fn: Callable[..., Any], *rows: Any) -> Any:
        """Map a function over the last axis of `rows`, as unrolled code unless there are too many bodies."""
        return in_loop(fn, *rows) if unrolled_bodies(self.system) else jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows)

    def once(self, fn: Callable[[], Any]) -> Any:
        """Call `fn()`, as unrolled code if there is one body. It must close over a value that changes in the loop."""
        return in_loop(fn) if unrolled_bodies(self.system) == 1 else fn()

    def bookkeeping(self, fn: Callable[..., Any], *arguments: Any) -> Any:
        """Call `fn(problem, *arguments)`, which plans, judges or records a segment, and never evaluates the rates.

        Tracing such functions is a fifth of the wait for a first answer. On NumPy they are therefore given a problem
        with a blank perturbation and no gauge, so that one trace serves them all. That is not done where the
        perturbation shapes the segments, by its breakpoints or by its absence.
        """
        if not is_for_numpy() or self.breakpoints or self.skips_revolutions:
            return fn(self, *arguments)
        blank = self._replace(system=self.system._replace(perturbation=Perturbation()), gauge=None)
        return _traced_once(fn, blank, *arguments)

    def predicts(self, point: "Point") -> bool:
        """Whether the first guess of a segment is extrapolated from the earlier solutions."""
        return bool(point.x._phase_field()) and not self.breakpoints and not self.skips_revolutions

    @property
    def skips_revolutions(self) -> bool:
        """Whether nothing can happen along the orbit that a step of many revolutions might miss."""
        return self.is_kepler_motion


class Point(Module):
    """The elements and the time that a run has reached, with the survey and the guide there.

    `x_low` and `elapsed_low` hold what rounding has lost from the sums `x` and `elapsed`. The whole turns of the angles
    are kept apart, in `turns`.
    """

    x: Any
    """An element set or a `Group`, which may be `Carrying` a load."""
    x_low: Array
    turns: Array
    elapsed: Array
    elapsed_low: Array
    survey: Survey
    guide: Array

    @classmethod
    def first(cls, x: Any, mu: Array, masses: Array | None, t0: Array) -> Self:
        survey, zero = Survey.of(x, mu, masses, t0), jnp.zeros(())
        vector, low, turns = _reduce(x, x.as_vector(), jnp.zeros_like(x.as_vector()))
        return cls(x.with_vector(vector), low, turns, zero, zero, survey, survey.orientation.angles)

    def carrying(self, scale: Array) -> Self:
        """The same point, carrying a load of zeros whose errors are measured against `scale`."""
        x = Carrying(self.x, jnp.zeros_like(scale), scale)
        widened = {"x_low": x.padded(self.x_low), "turns": x.padded(self.turns), "survey": self.survey.widened(x)}
        return self._replace(x=x, **widened)

    def remaining(self, problem: Problem) -> Array:
        return (problem.span - self.elapsed) - self.elapsed_low

    def horizon(self, problem: Problem) -> Array:
        """The time for which the run is expected to go on."""
        remaining, so_far = abs(self.remaining(problem)), abs(self.elapsed) + self.survey.timescale
        return jnp.minimum(remaining, _OPEN_HORIZON * so_far) if problem.open_ended else remaining

    def ahead(self, problem: Any, change: Array, duration: Any) -> tuple[Any, Array]:
        """The elements after a `change` of their coordinates, and the time a `duration` after this point."""
        x = self.x.with_vector(self.x.as_vector() + (self.x_low + change))
        return x, problem.t0 + (self.elapsed + (self.elapsed_low + duration))

    def advanced(self, problem: Problem, change: Array, duration: Array) -> Self:
        """The point at the end of a segment. `change` must already include `x_low`."""
        vector, low, turns = _reduce(self.x, *_two_sum(self.x.as_vector(), change))
        x, recharted = self.x.with_vector(vector)._recharted()
        elapsed, elapsed_low = _two_sum(self.elapsed, self.elapsed_low + duration)
        survey = Survey.of(x, problem.system.mu, problem.system._masses, problem.t0 + elapsed)
        guide = follow(self.guide, self.survey.orientation, survey.orientation, duration)
        return type(self)(x, jnp.where(recharted, 0.0, low), self.turns + turns, elapsed, elapsed_low, survey, guide)

    @property
    def rounding(self) -> Array:
        """The relative error of the state that comes from rounding the elements."""
        return EPSILON * self.survey.sensitivity @ abs(self.x.as_vector())

    def tolerance(self, problem: Problem, horizon: Array, by_angle: Any = False) -> Array:
        """The error allowed in each coordinate, for the state to be within `rtol` a time `horizon` later."""
        plain, phased = self.survey.sensitivity, self.survey.phased_sensitivity
        sensitivity = plain if phased is None else jnp.where(by_angle, phased, plain)
        allowed = problem.accuracy / (sensitivity + self.survey.drift * abs(horizon))
        return jnp.maximum(allowed, EPSILON / 4 * abs(self.x.as_vector()))


class Attempt(NamedTuple):
    """One try at a segment, by any method."""

    accepted: Array
    change: Array
    duration: Array
    control: Any
    """What the method carries to its next attempt."""
    next_duration: Array


Interpolant = Callable[[Array], tuple[Array, ...]]
"""From times since the segment's start to the changes and the rates of the coordinates, a column for each time.
Further rows may follow, which are recorded as they are. It is a pytree."""


class Trial(NamedTuple):
    """What `Method.attempt` returns: the verdict on a segment, its interpolant, and the new memory."""

    verdict: Callable[[], Attempt]
    """A function that judges the segment. The caller calls it, to compile it together with its own scalar work."""
    interpolant: Interpolant
    memory: Any


class Method(Module):
    """A way to integrate one segment."""

    @abc.abstractmethod
    def first_control(self, point: Point) -> Any: ...

    def first_memory(self, point: Point) -> Any:
        """Arrays that pass from one attempt to the next. They are kept apart from the control, which is unrolled."""
        return None

    def kept(self, before: Any, tried: Any, accepted: Array) -> Any:
        """The memory to keep after an attempt, chosen from that `before` it and the one that it produced."""
        return tried

    @abc.abstractmethod
    def attempt(self, problem: Problem, point: Point, control: Any, memory: Any) -> Trial: ...


@functools.partial(compiled, static_argnums=0)
def _traced_once(fn: Callable[..., Any], *arguments: Any) -> Any:
    return fn(*arguments)


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """a + b rounded, and exactly what the rounding lost (Knuth)."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


def _reduce(x: ElementSet, vector: Array, low: Array) -> tuple[Array, Array, Array]:
    """Take the whole turns out of the angles. The products with 2π's leading 24 bits are exact."""
    turns = jnp.where(x._periodic(), jnp.round(vector / TURN), 0.0)
    vector, lost = _two_sum(vector - turns * _TURN_PARTS[0], -turns * _TURN_PARTS[1])
    return vector, low + lost, turns
