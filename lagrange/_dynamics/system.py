"""A perturbed Kepler problem, in its Newtonian, Lagrangian and Hamiltonian forms."""

from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from elements.internal import kepler_acceleration
from gauges import Gauge
from gauges.internal import fixed_offset, regularity, solve_near_identity
from lagrange_runtime import Module, as_numbers, as_positive, is_traced, warn

from .._perturbations.base import WRAP_HINT, Perturbation, Term, ValidityWarning, unique_names
from .parameters import named
from .reference import Reference

_NEVER = 1e299
"""A breakpoint beyond this time stands for none, as for an engine that is always on."""


class System(Module):
    """One body that moves about a centre with the gravitational parameter `mu`, under a `perturbation`.

    A system of the real sky also has a `reference`, which names its centre, its frame and its epoch.

    Whatever forms the terms were given in, the methods give the whole perturbation as a force ΔF, as a Lagrangian ΔL
    and as a Hamiltonian ΔH, each exactly. They take one point, as JAX arrays. If both kinds of term are present, the
    Lagrangian ones define the momentum p = w + π(r, w) for a velocity w, with π = ∂ΔL/∂v. The Hamiltonian ones then
    make the true velocity v = w + ∂ΔH/∂p.
    """

    mu: Array
    perturbation: Perturbation | None
    reference: Reference | None

    def __init__(
        self, mu: Any, perturbation: Perturbation | None = None, *, reference: Reference | None = None
    ) -> None:
        if not isinstance(perturbation, Perturbation | None):
            raise ValueError(f"perturbation must be a Perturbation, not {perturbation!r}{WRAP_HINT}")
        self.mu = as_positive(mu, "mu", unit="m3/s2")
        self.perturbation, self.reference = perturbation, reference

    _masses = None

    @property
    def terms(self) -> tuple[Term, ...]:
        """The parts that were added to make the perturbation, each with its `perturbation` and its `factor`."""
        return self.perturbation.terms if self.perturbation else ()

    @property
    def has_momentum_excess(self) -> bool:
        """Whether the momentum may differ from the velocity, and so the canonical gauge from the osculating one."""
        return self._has("lagrangian") or self._has("hamiltonian")

    def prepare(self, t_min: Any, t_max: Any) -> Self:
        """Return a copy in which any tables, such as an ephemeris, cover these times.

        `propagate` does this by itself. You need it only before you pass the system or the times through a JAX
        transformation, such as `jax.jit`.
        """
        return prepared(self, t_min, t_max)

    def generalised_force(self, r: Array, v: Array, t: Array) -> Array:
        """Return Q, the sum of the plain forces, which are those given without a Lagrangian or a Hamiltonian."""
        return self._total("force", r, v, t) + jnp.zeros(3)

    def lagrangian(self, r: Array, v: Array, t: Array) -> Array:
        """Return ΔL, the perturbation of the Lagrangian. It covers every term except the plain forces."""
        offset = self._velocity_offset(r, v, t)
        w = v + offset
        excess = self._given_gradient(r, w, t)[1]
        given = self._given_lagrangian(r, w, t) - self._total("hamiltonian", r, w + excess, t)
        return given - offset @ (excess + offset / 2)

    def hamiltonian(self, r: Array, p: Array, t: Array) -> Array:
        """Return ΔH = −ΔL − π²/2 at the momentum `p`. It covers every term except the plain forces."""
        offset = self._momentum_offset(r, p, t)
        return self._legendre(offset, r, p, t)

    def lagrangian_gradient(self, r: Array, v: Array, t: Array) -> tuple[Array, Array]:
        """Return ∂ΔL/∂r and π = ∂ΔL/∂v, at the true velocity `v`."""
        offset = self._velocity_offset(r, v, t)
        by_position, excess = self._given_gradient(r, v + offset, t)
        return by_position - self._added_gradient(r, v + offset + excess, t)[0], excess + offset

    def hamiltonian_gradient(self, r: Array, p: Array, t: Array) -> tuple[Array, Array]:
        """Return ∂ΔH/∂r and ∂ΔH/∂p, at the momentum `p`."""
        return jax.grad(self._legendre, argnums=(1, 2))(self._momentum_offset(r, p, t), r, p, t)

    def perturbing_acceleration(self, r: Array, v: Array, t: Array) -> Array:
        """Return ΔF, the whole acceleration other than the attraction a_K of the centre.

        It solves the Euler–Lagrange equations, (I + π_v) ΔF = Q + ∂ΔL/∂r − π_r v − π_v a_K − π_t, in which Q is the sum
        of the plain forces and a subscript of π denotes a partial derivative.
        """
        if not self.has_momentum_excess:
            return self.generalised_force(r, v, t) + self._given_gradient(r, v, t)[0]
        (by_position, _), change = jax.linearize(self.lagrangian_gradient, r, v, t)
        known = change(v, kepler_acceleration(r, self.mu), jnp.ones_like(t))[1]
        excess_v = jax.jacfwd(lambda dv: change(jnp.zeros(3), dv, jnp.zeros_like(t))[1])(v)
        return solve_near_identity(excess_v, self.generalised_force(r, v, t) + by_position - known)

    def _potential(self, names: tuple[str, ...] | None, r: Array, t: Array) -> Array:
        """R, the disturbing function of the named terms, or of all. A term that has breakpoints is left out."""
        terms = zip(unique_names([term.perturbation.name for term in self.terms]), self.terms, strict=True)
        known = {name: term for name, term in terms if _defines(term, "disturbing_function")}
        if names and not known:
            raise ValueError(
                f"the gauge names the term {names[0]!r}, but no term of the system has a disturbing function"
            )
        if names is not None:
            spelling = {name: name for name in known}
            chosen = {named(name, spelling, "the system has no disturbing function named") for name in names}
            known = {name: term for name, term in known.items() if name in chosen}
        total = jnp.zeros(())
        for factor, part in known.values():
            if not callable(part.breakpoints):
                smooth = part.breakpoints is None or (abs(jnp.asarray(part.breakpoints)) > _NEVER).all()
                total += smooth * factor * part.disturbing_function(r, t, self.mu)
        return total

    def _adapted(self, gauge: Gauge) -> Gauge:
        """The gauge, in the form that takes this system's vectors."""
        return gauge

    def _require_bodies(self, x: Any, name: str) -> None:
        """Check nothing, since any batch of orbits suits a `System`. An `NBody` checks the number of bodies here."""

    def _mass_regularity(self, r: Array, v: Array, t: Array) -> Array:
        """How far the mass matrix I + ∂²ΔL/∂v² is from singular or infinite.

        It is near zero where the Legendre transform fails.
        """
        excess_v = jax.jacfwd(lambda w: self._given_gradient(r, w, t)[1])(v)
        if not self._has("hamiltonian"):
            return regularity(excess_v)
        offset = self._velocity_offset(r, v, t)
        w = v + jnp.where(jnp.isfinite(offset), offset, 0.0)
        return jnp.minimum(regularity(excess_v), regularity(jax.jacfwd(self._velocity_shift(r, t))(w)))

    def _warn_of_concerns(self, states: State) -> bool:
        """Warn for each term that is outside its validity at these states, and tell whether any is."""
        if is_traced(self, states):
            return False
        concerns = [concern for term in self.terms if (concern := term.perturbation.concern(states, self.mu))]
        for concern in concerns:
            warn(concern, ValidityWarning)
        return bool(concerns)

    def _has(self, form: str) -> bool:
        return any(_defines(term, form) for term in self.terms)

    def _total(self, form: str, *point: Array) -> Array:
        """The sum, over the terms that are given in this `form` (such as "force"), of their values at a point."""
        terms = (term for term in self.terms if _defines(term, form))
        return sum((factor * getattr(part, form)(*point, self.mu) for factor, part in terms), jnp.zeros(()))

    def _given_lagrangian(self, r: Array, w: Array, t: Array) -> Array:
        """The part of ΔL from the terms that were given as a Lagrangian or as a disturbing function."""
        return self._total("disturbing_function", r, t) + self._total("lagrangian", r, w, t)

    def _given_gradient(self, r: Array, w: Array, t: Array) -> tuple[Array, Array]:
        return jax.grad(self._given_lagrangian, argnums=(0, 1))(r, w, t)

    def _added_gradient(self, r: Array, p: Array, t: Array) -> tuple[Array, Array]:
        """The derivatives, with respect to r and p, of the terms that were given as a Hamiltonian."""
        return jax.grad(lambda r, p: self._total("hamiltonian", r, p, t), argnums=(0, 1))(r, p)

    def _legendre(self, offset: Array, r: Array, p: Array, t: Array) -> Array:
        """ΔH at the momentum `p`, given the `offset` w − p."""
        return self._total("hamiltonian", r, p, t) - self._given_lagrangian(r, p + offset, t) - offset @ offset / 2

    def _momentum_offset(self, r: Array, p: Array, t: Array) -> Array:
        """w − p at the momentum `p`, where w is the velocity that the class's docstring defines."""
        if not self._has("lagrangian"):
            return jnp.zeros(3)
        return fixed_offset(lambda w: self._given_gradient(r, w, t)[1], p)

    def _velocity_shift(self, r: Array, t: Array) -> Callable[[Array], Array]:
        """v − w, as a function of w."""
        return lambda w: self._added_gradient(r, w + self._given_gradient(r, w, t)[1], t)[1]

    def _velocity_offset(self, r: Array, v: Array, t: Array) -> Array:
        """w − v at the true velocity `v`."""
        return fixed_offset(self._velocity_shift(r, t), v) if self._has("hamiltonian") else jnp.zeros(3)


def prepared(system: Any, *times: Any) -> Any:
    """The system with its tables, such as an ephemeris, made to cover these times, unless JAX is tracing them."""
    if system.perturbation is None or is_traced(times):
        return system
    known = np.concatenate([np.ravel(as_numbers(t, "times", unit="s")) for t in times])
    if not known.size or (ready := system.perturbation.prepare(known.min(), known.max())) is system.perturbation:
        return system
    return system._replace(perturbation=ready)


def _defines(term: Term, form: str) -> bool:
    return getattr(type(term.perturbation), form) is not getattr(Perturbation, form)
