"""A force that falls as 1/r², such as the pressure of light on dust, is treated as a change of μ.

However strong it is, the orbit stays a Kepler ellipse about the changed μ. An averaged run therefore defines its mean
elements with the changed μ, and expands only in the rest of the perturbation.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Label
from elements.internal import norm
from gauges import Canonical, Gauge, GeneralisedLagrange, Osculating
from lagrange_runtime import compiled, is_transforming

from .._dynamics.system import System
from .._perturbations.base import Perturbation, Sum, Term, forms_of
from .theory import Theory

_WEAKEST = 1e-5
"""The smallest change of μ that is made, as a fraction of μ. A weaker force stays a perturbation, which causes a
relative error in the rates of less than this."""
_FAR = 1e5 * np.array([[0.6, 0.0, 0.8], [-4.0, 8.0, 1.0]])
"""Two places, in units of the body's distance, at which all that falls faster than 1/r² has died away."""
_SAME, _DOMINANT = 1e-3, 0.3
"""A term counts as falling as 1/r² if r² times its radial force agrees to the fraction `_SAME` between the two far
places, and to the fraction `_DOMINANT` between the farther one and the body."""


class _Counterweight(Perturbation):
    """A term that cancels, in the perturbation, the force that has been moved into μ."""

    strength: Array

    name = "monopole"

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return -self.strength / norm(r)


def with_monopole_in_mu(theory: Theory, position: Array, t: Array) -> Theory:
    """A theory of the same motion, with any force in 1/r² moved into μ. If there is none, return `theory` itself."""
    system = theory.system
    kept = [k for k in theory.steady if k < len(system.terms)]
    terms = [
        system.terms[k] for k in kept if {*forms_of(system.terms[k].perturbation)} <= {"force", "disturbing_function"}
    ]
    if not (
        terms and isinstance(system, System) and type(theory.gauge) in (Osculating, Canonical, GeneralisedLagrange)
    ):
        return theory
    strength = _strength(terms, system.mu, position, t)
    if not is_transforming() and not np.asarray(strength):
        return theory
    if not is_transforming() and (np.asarray(system.mu) + np.asarray(strength)) <= 0:
        raise ValueError(
            "averaging needs a bound orbit, but the perturbation repels more strongly than the centre attracts"
        )
    perturbation = Sum((*system.terms, Term(1.0, _Counterweight(strength))))
    mu = system.mu + strength
    return theory._replace(system=system._replace(mu=mu, perturbation=perturbation), full_mu=system.mu)


def label_about_other_mu(gauge: Gauge) -> Label:
    """The label of mean elements that refer to a changed μ.

    It differs from the label that `mean_elements` gives, so that no function reads them with the system's own μ.
    """
    return Label(f"{gauge.name}, mean_mu", mean=True)


@compiled
def _strength(terms: list[Any], mu: Array, position: Array, t: Array) -> Array:
    """The amount that the terms which fall as 1/r² add to μ, from their force on a body at rest."""
    places, total = jnp.vstack([position, jax.lax.stop_gradient(norm(position)) * _FAR]), jnp.zeros(())
    for term in terms:
        alone = System._unchecked(mu=mu, perturbation=Sum._unchecked(summands=(term,)), reference=None)

        def pull(r: Array, alone: System = alone) -> Array:
            return -(r @ alone.perturbing_acceleration(r, jnp.zeros(3), t)) * norm(r)

        here, far, farther = jax.vmap(pull)(places)
        is_monopole = (abs(far - farther) < _SAME * abs(farther)) & (abs(here - farther) < _DOMINANT * abs(farther))
        total += jnp.where(is_monopole, farther, 0.0)
    return jax.lax.stop_gradient(jnp.where(abs(total) > _WEAKEST * mu, total, 0.0))
