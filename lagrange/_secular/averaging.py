"""The method of averaging, in the coordinates Z of a `MeanLongitudeSet`.

With Z = Z̄ + ξ and ⟨ξ⟩ = 0, each order solves ω · ∂ξ/∂θ = S − ⟨S⟩ + e_λ n′ξ_a for its own source S, and adds ⟨S⟩ to the
mean rates. Here θ are the fast phases and ω their rates, n′ = dn/da, and e_λ selects the mean longitude. At first order
S = δ₁. At second, S = δ₂ + (∂δ₁/∂Z) ξ₁ + e_λ n″ξ_a²/2 − dξ₁/dt, where the last term is the slow change of ξ₁, whose
mean is zero.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gauges import Canonical, GeneralisedLagrange, Osculating
from lagrange_runtime import compiled

from .._perturbations.base import forms_of
from . import third_phase
from .patch import Patch
from .theory import PULL, Family, Theory
from .torus import Fields, Orbit, Torus, each, take


class Solution(NamedTuple):
    """The averaging theory at one mean orbit.

    Attributes:
        first: The first-order rates δ₁ on every patch.
        terms: The first-order periodic terms ξ₁.
        whole: The periodic terms ξ to the theory's order, without the part that depends on three phases.
        drift: The first-order mean rates of each body.
        rates: The mean rates of each body, to the theory's order.
    """

    first: Fields
    terms: Fields
    whole: Fields
    drift: Array
    rates: Array


def mean_rates(theory: Theory, at: Orbit, offsets: Any) -> Array:
    """The perturbed rates of each body's mean elements, without the second-order periodic terms that `solve` finds.

    `offsets` place the grid of nodes, as in `Torus`.
    """
    torus, everything = Torus(theory, at, offsets), np.ones(len(theory.part_names))
    if theory.order == 1:
        return _drift(torus, [_first_order_means(torus, k) for k in range(len(torus.families))])
    first = torus.first_order(everything)
    drift = _drift(torus, torus.means(first))
    terms = tuned(torus, drift).periodic_terms(first)
    return drift + _second_order(torus, everything, terms, everything, terms)[1]


@compiled
def solve(theory: Theory, at: Orbit) -> Solution:
    """Find the mean rates and the periodic terms at one mean orbit, to the theory's order."""
    torus, everything = Torus(theory, at), np.ones(len(theory.part_names))
    first = torus.first_order(everything)
    drift = torus.by_body(torus.means(first))
    terms = tuned(torus, drift).periodic_terms(first)
    if theory.order == 1:
        return Solution(first, terms, terms, drift, drift)
    sources, second = _second_order(torus, everything, terms, everything, terms)
    slow = torus.slow_change(first, terms, drift)
    corrections = torus.periodic_terms([source - change for source, change in zip(sources, slow, strict=True)])
    return Solution(first, terms, [*map(jnp.add, terms, corrections)], drift, drift + second)


def short_period(theory: Theory, at: Orbit) -> Array:
    """The periodic terms ξ of each body, at the values that the phases have in `at`."""
    solution, torus = solve(theory, at), Torus(theory, at)
    terms = torus.by_body([own[:, :, 0, 0] for own in solution.whole])
    if theory.order == 1 or len(theory.phase_names) == 1:
        return terms
    return terms + third_phase.present_terms(tuned(torus, solution.drift), solution.terms)


def parts(theory: Theory, at: Orbit) -> Array:
    """The mean rates that each of the theory's `part_names` causes, in an array of shape (body, part, 6).

    At second order, these are followed by the rates from each pair of them, squares included.
    """
    solution, shares = solve(theory, at), np.eye(len(theory.part_names))
    torus = tuned(Torus(theory, at), solution.drift)

    def first_order(share: Array) -> tuple[Array, Fields]:
        first = torus.first_order(share)
        return torus.by_body(torus.means(first)), torus.periodic_terms(first) if theory.order == 2 else []

    if not len(shares):
        return jnp.zeros((theory.bodies, 0, 6))
    means, terms = map_shares(first_order, shares)
    if theory.order == 2:

        def pair(own: Any, other: Any) -> Array:
            return _second_order(torus, *own, *other)[1]

        second = map_shares(lambda own: map_shares(lambda other: pair(own, other), (shares, terms)), (shares, terms))
        j, k = np.triu_indices(len(shares))
        means = jnp.concatenate([means, (second[j, k] + second[k, j]) / (1 + (j == k))[:, None, None]])
    return jnp.swapaxes(means, 0, 1)


def tuned(torus: Torus, drift: Array) -> Torus:
    """For several bodies, make the torus use the perturbed mean motions as the rates of its phases.

    A small divisor, such as that of Jupiter and Saturn near 5:2, is sensitive to the difference.
    """
    if torus.theory.bodies > 1:
        torus.tune(torus.n + drift[:, 5])
    return torus


def map_shares(fn: Any, rows: Any) -> Any:
    """`jax.lax.map`, but with no loop for a single row."""
    return each(fn, rows) if len(jax.tree.leaves(rows)[0]) == 1 else jax.lax.map(fn, rows)


def _second_order(torus: Torus, share: Any, terms: Fields, other: Any, other_terms: Fields) -> tuple[Fields, Array]:
    """The second-order source S on each patch, and the mean rates that it gives each body.

    They are those of the terms in `share`, as perturbed by the terms in `other`. See `Torus.second_order`.
    """
    sources, means = torus.second_order(share, terms, other, torus.felt(other_terms))
    rates = torus.by_body(means)
    if any(torus.theory.resonance):
        rates += torus.by_body(third_phase.resonant_rates(torus, share, terms, other_terms))
    return sources, rates


def _first_order_means(torus: Torus, k: int) -> Array:
    """The mean of δ₁ on each piece of family k."""
    family, patch, rows = torus.families[k], torus.patches[k], torus.theory.sizes[1 + k]
    sheet, weights = patch.sheet, np.ones((len(family.own), rows))
    if PULL in family.members and not family.ratio:
        # A mean needs no even steps in time, so the other body's own nodes serve, and Kepler's equation is not solved.
        ring = take(torus.revolutions(rows, 1), family.other)
        pose: Any = each(lambda ring: ring.places, ring)._replace(cos=ring.cos[..., None], sin=ring.sin[..., None])
        sheet, weights = sheet._replace(pose=pose), ring.weights
    return each(Patch.mean_of_rows, patch, each(torus.expansions[k].first_order_mean, sheet, weights))


def _drift(torus: Torus, means: list[Array]) -> Array:
    """Add up the `means` of each body's pieces, with the rate of a set to zero where a theorem says that it vanishes.

    An error in that rate, however small, would build up into a large one along the track.
    """
    kept = [np.arange(6) >= _keeps_a(torus.theory, family) for family in torus.families]
    return torus.by_body([own * mask for mask, own in zip(kept, means, strict=True)])


def _keeps_a(theory: Theory, family: Family) -> bool:
    """Whether the mean of δ₁ vanishes for a, as it does for a disturbing function out of resonance in these gauges."""
    terms = [theory.system.terms[k].perturbation for k in family.members if 0 <= k < len(theory.system.terms)]
    potential = all(forms_of(term) == ("disturbing_function",) for term in terms)
    return potential and not family.ratio and type(theory.gauge) in (Osculating, Canonical, GeneralisedLagrange)
