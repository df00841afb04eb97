"""An estimate of the error that comes from the neglected orders of the theory.

The solution Z̄ + ξ is put back into the exact equations. The mean of these, less the theory's own mean rates, is the
next order of the mean rates, and some of the later ones.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import Place

from . import third_phase
from .averaging import Solution, solve, tuned
from .patch import Patch
from .quadrature import place_at
from .survey import Survey
from .theory import PULL, Theory
from .torus import Orbit, Torus, each, take

_FLOOR = 1e-3
"""Where the mean rates nearly vanish, the error is measured against this fraction of the RMS instantaneous rates."""
_MOST_HASTE = 0.5
"""The haste is capped at this value. Beyond it the series in the haste means nothing, and a warning is given anyway."""


def with_later_orders(error: Any, found: Survey) -> Any:
    """Enlarge the error to allow for steady terms that change in time.

    Their change adds a series in powers of the haste. The `error` is taken as the first term of a geometric series.
    """
    return error / (1 - found.haste.clip(0, _MOST_HASTE))


def relative_error(theory: Theory, at: Orbit) -> Array:
    """The estimated error of the mean rates of (ln a, f, g, h, k), divided by those rates, in the norm over all bodies.

    It is 1 where the periodic terms would make the orbit unbound.
    """
    theory, at = jax.lax.stop_gradient((theory, at))
    solution = solve(theory, at)
    torus = tuned(Torus(theory, at), solution.drift)
    units = jnp.ones((theory.bodies, 5)).at[:, 0].divide(at.z[:, 0])

    def norm(rates: Array) -> Array:
        return jnp.sqrt(((units * rates[:, :5]) ** 2).sum())

    swing = jnp.sqrt(torus.by_body(torus.means([own**2 for own in solution.first])))
    size = jnp.maximum(norm(solution.rates), _FLOOR * norm(swing)) + 1e-300
    return jnp.nan_to_num(norm(_exact_rates(torus, solution) - solution.rates) / size, nan=1.0, posinf=1.0)


def _exact_rates(torus: Torus, solution: Solution) -> Array:
    """The mean of the exact perturbed rates of each body, along the motion Z̄ + ξ that the solution describes."""
    theory, at, means = torus.theory, torus.at, []
    everything = np.ones(len(theory.part_names))
    for (k, patch), (own, other) in zip(torus.numbered, torus.felt(solution.whole), strict=True):
        family, sheet = torus.families[k], patch.sheet
        longitudes = each(lambda orbit: orbit.longitudes[None], patch.orbit)
        sheet = sheet._replace(places=Place(*jnp.moveaxis(_moved(at, family.own, longitudes, own), 1, 0)))
        if PULL in family.members:
            sheet = sheet._replace(pose=_moved(at, family.other, patch.angles, other))
        shares = torus.share(k, everything)
        rates = each(torus.expansions[k].exact, shares, sheet)
        if family.other and theory.steady:  # what the steady terms do alone is counted on their own patch
            steady = shares * np.isin(np.arange(shares.shape[1]), theory.steady)
            rates -= each(torus.expansions[k].exact, steady, sheet)
        means.append(each(Patch.mean, patch, rates))
    if any(theory.resonance):
        means = [*map(jnp.add, means, third_phase.resonant_rates(torus, everything, solution.terms, solution.terms))]
    return torus.by_body(means)


def _moved(at: Orbit, bodies: Any, longitudes: Array, terms: Array) -> Array:
    """The places of these bodies at the mean `longitudes`, once the periodic `terms` are added to their elements."""

    def one(z: Array, sense: Array, longitudes: Array, terms: Array) -> Array:
        return place_at(z[:, None, None] + terms, sense, longitudes + terms[5])

    return each(one, *take((at.z, at.sense), bodies), longitudes, terms)
