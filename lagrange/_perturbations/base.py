"""What a perturbation is, and how perturbations add and scale."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from elements import State
from lagrange_runtime import Module, as_array, as_positive

from .cycle import Cycle


class ValidityWarning(UserWarning):
    """A model is used where its approximations fail."""


class Term(NamedTuple):
    """One summand of a perturbation, and the factor that it was scaled by."""

    factor: Array | float
    perturbation: "Perturbation"


class Perturbation(Module):
    """Something added to Kepler motion, per unit mass. Perturbations add with `+` and scale with `*`.

    Wrapping a function in `Force`, `DisturbingFunction`, `Lagrangian` or `Hamiltonian` is the short way to make one.
    A subclass suits an effect that needs μ or checks its validity: it overrides one or more of the four methods of
    those names, each written for one point. Its `units` give the SI unit of each parameter, for scenario files.

    Attributes:
        period: The period of an explicit dependence on the time, for averaging.
        breakpoints: Where the perturbation is not smooth, so that the integrator ends its segments there: an array of
            times, or a method `breakpoints(r, v, t)` whose smooth values pass through zero.
    """

    name: ClassVar[str] = "perturbation"
    units: ClassVar[Mapping[str, str]] = {}
    period: ClassVar[Any] = None
    breakpoints: ClassVar[Any] = None

    _is_intricate: ClassVar[bool] = False
    """Whether the term varies many times along one revolution, so that even a short segment needs many nodes."""

    def _checked(self, name: str, value: Any, shape: tuple[int, ...] = ()) -> Array:
        return as_array(value, name, unit=self.units[name], shape=shape)

    def _positive(self, name: str, value: Any) -> Array:
        return as_positive(value, name, unit=self.units[name])

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        """Return a force per unit mass that has no Lagrangian, at the position `r` and the true velocity `v`."""
        return jnp.zeros(3)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        """Return the disturbing function R, whose gradient is the force per unit mass."""
        return jnp.zeros(())

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        """Return ΔL, which is added to the Kepler Lagrangian per unit mass, v²/2 + μ/r."""
        return jnp.zeros(())

    def hamiltonian(self, r: Array, p: Array, t: Array, mu: Array) -> Array:
        """Return ΔH at the momentum `p`. It is added to the Hamiltonian that results from any Lagrangian terms."""
        return jnp.zeros(())

    def concern(self, states: State, mu: Array) -> str | None:
        """Return a sentence on why the model may not hold at these physical states, or None.

        The sentence is shown as a warning.
        """
        return None

    def prepare(self, t_min: float, t_max: float) -> "Perturbation":
        """Return a copy in which any tables cover these times.

        Each run calls this, except inside a JAX transformation such as `jax.jit`.
        """
        return self

    def _period(self, mu: Array) -> Array | None:
        return self.period

    def _breakpoints(self) -> Any:
        return self.breakpoints

    def _cycle(self, mu: Array, t_min: Any, t_max: Any) -> Cycle | None:
        """Return the phase of a periodic term, prepared for these times, or None if the term has no period."""
        period = self._period(mu)
        return None if period is None else Cycle(2 * jnp.pi / period, 0.0)

    def _at_pose(self, pose: Array, t: Array) -> "Perturbation":
        """Return a term that acts at the time `t` as this one does at the phase whose `Cycle.pose` is `pose`."""
        return displaced(self, delay=pose[0] - t)

    def _to_order(self, small: Array) -> Term:
        """Return the term scaled by `small`, the parameter in whose powers averaging expands."""
        return Term(small, self)

    @property
    def terms(self) -> tuple[Term, ...]:
        """The parts that were added to make this perturbation, each with the factor that scales it."""
        return (Term(1.0, self),)

    def __add__(self, other: "Perturbation") -> "Perturbation":
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        if not isinstance(other, Perturbation):
            raise ValueError(f"only a perturbation can be added to a perturbation, not {other!r}{WRAP_HINT}")
        return Sum(self.terms + other.terms)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> "Perturbation":
        factor = as_array(factor, "the factor of a perturbation", unit="", shape=())
        return Sum(tuple(Term(factor * term.factor, term.perturbation) for term in self.terms))

    __rmul__ = __mul__
    __array_ufunc__ = None  # so that a NumPy number on the left defers to __rmul__

    def __truediv__(self, divisor: Any) -> "Perturbation":
        return self * (1 / as_array(divisor, "the divisor of a perturbation", unit="", shape=()))

    def __neg__(self) -> "Perturbation":
        return self * -1

    def __sub__(self, other: "Perturbation") -> "Perturbation":
        return self + -other


WRAP_HINT = ": wrap a function in Force, DisturbingFunction, Lagrangian or Hamiltonian"


class Sum(Perturbation):
    """A flat list of scaled terms. The `System` reads them; a sum has no physics of its own."""

    summands: tuple[Term, ...]

    def __init__(self, terms: tuple[Term, ...]) -> None:
        self.summands = tuple(Term(jnp.asarray(factor, dtype=float), part) for factor, part in terms)

    def prepare(self, t_min: float, t_max: float) -> Perturbation:
        parts = [part.prepare(t_min, t_max) for _, part in self.summands]
        if all(part is term.perturbation for part, term in zip(parts, self.summands, strict=True)):
            return self
        return Sum(tuple(Term(term.factor, part) for part, term in zip(parts, self.summands, strict=True)))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.summands


class _Displaced(Perturbation):
    original: Perturbation
    delay: Array | None
    mu: Array | None

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.original.name

    @property
    def breakpoints(self) -> Any:
        return self.original.breakpoints

    def _call(self, form: str, *point: Array) -> Array:
        *place, t, mu = point
        t, mu = t if self.delay is None else t + self.delay, mu if self.mu is None else self.mu
        return getattr(self.original, form)(*place, t, mu)


def displaced(term: Perturbation, *, delay: Array | None = None, mu: Array | None = None) -> Perturbation:
    """Return the term as it is a time `delay` later, or with the centre's gravitational parameter fixed at `mu`."""
    return _displaced_kind(forms_of(term))(term, delay, mu)


def forms_of(term: Perturbation) -> tuple[str, ...]:
    """Return the names of the methods that the term overrides, among the four that can define a perturbation."""
    forms = "force", "disturbing_function", "lagrangian", "hamiltonian"
    return tuple(form for form in forms if getattr(type(term), form) is not getattr(Perturbation, form))


@functools.cache
def _displaced_kind(forms: tuple[str, ...]) -> Any:
    """A system skips the forms that a class does not override, so each combination of them has a class of its own."""

    def method(form: str) -> Any:
        return lambda self, *point: self._call(form, *point)

    return type("Displaced", (_Displaced,), {form: method(form) for form in forms} | {"__module__": __name__})


def unique_names(names: Sequence[str]) -> tuple[str, ...]:
    """A name that comes again is numbered: "drag", "drag (2)"."""
    counts = (names[:k].count(name) for k, name in enumerate(names))
    return tuple(f"{name} ({count + 1})" if count else name for name, count in zip(names, counts, strict=True))
