"""What is integrated, and what is known at the point that a run has reached."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from elements.internal import Conic
from gauges import Gauge, Osculating
from lagrange_runtime import Module, in_loop

from .._dynamics.equations import AnySystem, planetary_equations
from .._dynamics.nbody.group import Group, separations
from .carrying import Carrying
from .winding import TURN, Orientation, follow

EPSILON = float(np.finfo(float).eps)

_TURN_PARTS = (6.283185005187988, 3.019915981956753e-07)


class Problem(Module):
    """A run in one direction: from `t0` to `t0 + span`."""

    system: AnySystem
    gauge: Gauge
    t0: Array
    span: Array
    rtol: Array
    max_steps: Array
    rounding_limit: Array
    """A set whose rounding alone costs the state this much counts as singular."""

    @property
    def direction(self) -> Array:
        return jnp.where(self.span < 0, -1.0, 1.0)

    @property
    def is_kepler_motion(self) -> bool:
        return not self.system.terms and self.system._masses is None and isinstance(self.gauge, Osculating)

    @property
    def accuracy(self) -> Array:
        """`rtol`, but unperturbed motion is always followed to rounding."""
        return jnp.minimum(self.rtol, 4 * EPSILON) if self.is_kepler_motion else self.rtol

    def rates(self, x: Any, t: Array) -> Array:
        keplerian, perturbed = planetary_equations(self.system, self.gauge, x, t)
        return (keplerian + perturbed).ravel()

    @property
    def breakpoints(self) -> list[Any]:
        """Arrays of times, and functions of (r, v, t)."""
        declared = (term.perturbation.breakpoints for term in self.system.terms)
        return [
            each if callable(each) else jnp.ravel(jnp.asarray(each, float)) for each in declared if each is not None
        ]

    def at_nodes(self, fn: Callable[..., Any], *rows: Any) -> Any:
        """Map a function over the last axis."""
        return in_loop(fn, *rows) if self._unrolls else jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows)

    def once(self, fn: Callable[[], Any]) -> Any:
        """Call a function of the loop's own values."""
        return in_loop(fn) if self._unrolls else fn()

    @property
    def _unrolls(self) -> bool:
        """The code for more bodies than this would take minutes to compile."""
        return self.system.mu.size <= 5

    @property
    def skips_revolutions(self) -> bool:
        """Whether nothing can happen along the orbit that a step of many revolutions might miss."""
        return self.is_kepler_motion


class Survey(Module):
    """The scales of the orbit at one point, by which errors are weighed and steps are sized."""

    sensitivity: Array
    """The relative change of the position and the velocity, per unit of each coordinate."""
    drift: Array
    """The change of the mean motion, per unit of each coordinate: an error that grows along the track."""
    distance: Array
    e: Array
    angular_rate: Array
    mean_motion: Array
    """Or one over the timescale, if the orbit is not bound."""
    timescale: Array
    """The time in which the body covers its own distance from the centre."""
    orientation: Orientation

    @classmethod
    def of(cls, x: Any, mu: Array, masses: Array | None, t: Array) -> Self:
        x, mu, masses, t = jax.lax.stop_gradient((x, mu, masses, t))
        if isinstance(x, Carrying):
            return cls.of(x.members, mu, masses, t).widened(x)
        return cls._of_orbit(x, mu, t) if masses is None else cls._of_group(x, mu, masses, t)

    def widened(self, x: Carrying) -> Self:
        """With the weights of a load."""
        return self._replace(sensitivity=jnp.append(self.sensitivity, x.sensitivity), drift=x.padded(self.drift))

    @classmethod
    def _of_group(cls, x: Group, mu: Array, masses: Array, t: Array) -> Self:
        """The most demanding scales. A body's error counts against its distance from its nearest neighbour."""
        each, state = jax.vmap(cls._of_orbit, (0, 0, None))(x.members, mu, t), x.to_state(mu, t)
        gaps = separations(state.position, masses)
        nearest = jnp.minimum(gaps.min(axis=1), each.distance)
        closing = jnp.sqrt(((state.velocity[:, None] - state.velocity) ** 2).sum(axis=-1))
        return cls(
            sensitivity=(each.sensitivity * (each.distance / nearest)[:, None]).ravel(),
            drift=each.drift.ravel(),
            distance=nearest.min(),
            e=each.e.max(),
            angular_rate=each.angular_rate.max(),
            mean_motion=each.mean_motion.max(),
            timescale=jnp.minimum(each.timescale.min(), (gaps / closing).min()),
            orientation=each.orientation,
        )

    @classmethod
    def _of_orbit(cls, x: ElementSet, mu: Array, t: Array) -> Self:
        state, jacobian = x.to_state(mu, t), x._state_jacobian(mu, t)
        conic = Conic.through(state.position, state.velocity, mu)
        r, dr, dg = conic.distance, jacobian[:3], jacobian[3:]
        speed = jnp.sqrt(conic.speed**2 + 0.01 * mu / r)  # never zero, even at the top of a radial orbit
        d_inverse_a = 2 * (state.position @ dr / r**3 + state.velocity @ dg / mu)
        timescale, orientation = r / jnp.maximum(conic.speed, jnp.sqrt(mu / r)), Orientation.of(state, mu)
        return cls(
            sensitivity=jnp.sqrt(((dr * (1 / r)) ** 2 + (dg * (1 / speed)) ** 2).sum(axis=0)),
            drift=1.5 * jnp.sqrt(mu * abs(conic.inverse_a)) * abs(d_inverse_a),
            distance=r,
            e=conic.e,
            angular_rate=conic.h / r**2,
            mean_motion=jnp.where(conic.e < 1, orientation.mean_motion, 1 / timescale),
            timescale=timescale,
            orientation=orientation,
        )


class Point(Module):
    """Elements and time, each summed in two parts, with the whole turns of the angles kept apart."""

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
        """With a load of zeros."""
        x = Carrying(self.x, jnp.zeros_like(scale), scale)
        widened = {"x_low": x.padded(self.x_low), "turns": x.padded(self.turns), "survey": self.survey.widened(x)}
        return self._replace(x=x, **widened)

    def remaining(self, problem: Problem) -> Array:
        return (problem.span - self.elapsed) - self.elapsed_low

    def ahead(self, problem: Problem, change: Array, duration: Array) -> tuple[Any, Array]:
        """The elements once they have changed so, and the time that much later."""
        x = self.x.with_vector(self.x.as_vector() + (self.x_low + change))
        return x, problem.t0 + (self.elapsed + (self.elapsed_low + duration))

    def advanced(self, problem: Problem, change: Array, duration: Array) -> Self:
        """`change` includes `x_low`."""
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

    def tolerance(self, problem: Problem, horizon: Array) -> Array:
        """The error allowed in each coordinate, for the state to be within `rtol` a time `horizon` later."""
        allowed = problem.accuracy / (self.survey.sensitivity + self.survey.drift * abs(horizon))
        return jnp.maximum(allowed, EPSILON / 4 * abs(self.x.as_vector()))


class Attempt(NamedTuple):
    """One try at a segment, by any method."""

    accepted: Array
    change: Array
    duration: Array
    control: Any
    """What the method carries to its next attempt."""
    next_duration: Array


Interpolant = Callable[[Array], tuple[Array, Array]]
"""From times since the segment's start to the changes and the rates of the coordinates, a column for each time.
It is a pytree."""


class Trial(NamedTuple):
    verdict: Callable[[], Attempt]
    """Uncomputed, so that the caller can compile it with its own scalar work."""
    interpolant: Interpolant
    memory: Any


class Method(Module):
    """A way to integrate one segment."""

    @abc.abstractmethod
    def first_control(self, point: Point) -> Any: ...

    def first_memory(self, point: Point) -> Any:
        """Arrays that pass from one attempt to the next. They are kept apart from the control, which is unrolled."""
        return None

    @abc.abstractmethod
    def attempt(self, problem: Problem, point: Point, control: Any, memory: Any) -> Trial: ...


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
