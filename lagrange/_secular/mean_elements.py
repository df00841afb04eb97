"""Removing and restoring the short-period terms."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from elements.internal import MeanLongitudeSet, map_orbits
from gauges import Gauge, Osculating
from lagrange_runtime import as_numbers, compiled, is_transforming

from .._dynamics.arguments import require_gauge, require_label, require_system
from .._dynamics.by_field import Changes
from .._dynamics.equations import AnySystem
from .._integrate.winding import nearest_turn
from . import validity
from .averaging import short_period
from .conversion import as_set, jacobian, orbits_of
from .resolution import LADDER, resolved, trusted
from .survey import mapped
from .theory import Theory
from .torus import Orbit

Set = TypeVar("Set", bound=ElementSet)

_TOGETHER = 32
"""Where there is one phase, the periodic terms of this many orbits are computed at once, to spread the overhead."""
_MOST_ITERATIONS = 100
_SETTLED, _ACCEPTED = 1e-15, 1e-12
"""The iteration for the periodic terms ends once they change by less than `_SETTLED`, with the change in a taken
relative to a. If rounding stops it from converging that far, a change up to `_ACCEPTED` is accepted."""


def mean_elements(
    system: AnySystem,
    x: Set,
    *,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    order: int = 1,
    average_over: Any = None,
    resonance: Mapping[str, int] | None = None,
    nodes: int | tuple[int | None, int | None] | None = None,
) -> Set:
    """Remove the short-period terms from the instantaneous elements `x`, and return the mean elements.

    This is the exact inverse of `instantaneous_elements`. Both `x` and the result are in `gauge`. The other arguments
    are those of `secular_rates`. An oscillation in any phase that is averaged over counts as a short-period term.
    """
    z, terms, t = _terms(system, x, t, gauge, order, average_over, resonance, nodes, inverse=True)
    return _moved(x, z, -terms, system.mu, t).with_label(Label(gauge.name, mean=True))


def instantaneous_elements(
    system: AnySystem,
    x: Set,
    *,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    order: int = 1,
    average_over: Any = None,
    resonance: Mapping[str, int] | None = None,
    nodes: int | tuple[int | None, int | None] | None = None,
) -> Set:
    """Add the short-period terms to the mean elements `x`, and return the instantaneous elements.

    Both `x` and the result are in `gauge`, so the result is osculating only in the osculating gauge. The other
    arguments are those of `secular_rates`.
    """
    z, terms, t = _terms(system, x, t, gauge, order, average_over, resonance, nodes, inverse=False)
    return _moved(x, z, terms, system.mu, t).with_label(gauge.label)


def short_period_terms(
    system: AnySystem,
    x: ElementSet,
    *,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    order: int = 1,
    average_over: Any = None,
    resonance: Mapping[str, int] | None = None,
    nodes: int | tuple[int | None, int | None] | None = None,
) -> Changes:
    """Return the short-period terms: what `instantaneous_elements` adds to each of the mean elements `x`.

    They are not found by subtraction alone, so even a term below the rounding of its element keeps its digits. The
    arguments are those of `secular_rates`.
    """
    z, terms, t = _terms(system, x, t, gauge, order, average_over, resonance, nodes, inverse=False)
    moved, midway = (_moved(x, z, change, system.mu, t) for change in (terms, terms / 2))
    return Changes(_difference(x.with_label(None), midway, moved, z, terms, system.mu, t), type(x), gauge.label)


def transform(theory: Theory, orbits: Orbit, *, inverse: bool, enough: Any = _SETTLED) -> Any:
    """The periodic terms to add to each of these mean orbits, or with `inverse`, to subtract from instantaneous ones.

    The inverse is found by iteration, which ends once its change is below `enough`.
    """
    if is_transforming() and not inverse:
        return mapped(short_period, theory, orbits)
    if is_transforming():
        return mapped(_differentiable_root, theory, orbits)
    count = len(orbits.t)
    together = _TOGETHER if theory.sizes[0] <= LADDER[0] and max(theory.sizes[1:], default=1) == 1 else 1
    if not inverse and count > together > 1:
        rows = np.minimum(np.arange(-(-count // together) * together), count - 1).reshape(-1, together)
        terms = mapped(_of_several, theory, Orbit(*(leaf[rows] for leaf in orbits)))
        return terms.reshape(-1, theory.bodies, 6)[:count]
    return mapped(_root, theory, orbits, np.float64(inverse), np.maximum(enough, _SETTLED))


def _terms(
    system: AnySystem, x: ElementSet, t: Any, gauge: Gauge, order: int, *averaging: Any, inverse: bool
) -> tuple[MeanLongitudeSet, Array, Any]:
    """Check a user's arguments, and return the elements Z of `x`, their periodic terms, and the times."""
    require_system(system, x, "x")
    require_gauge(gauge)
    require_label(x, Label(gauge.name, mean=not inverse), "x", "gauge")
    validity.require_order(order)
    validity.require_fast_angle(x)
    (average_over, resonance, nodes), t = averaging, as_numbers(t, "t", unit="s")
    theory = Theory.of(system, gauge, order, average_over, resonance, t)
    system, times = theory.system, t[..., None] if system.mu.ndim else t
    conics = x.with_label(None).to_state(system.mu, times)
    periods = None if is_transforming() else validity.bound_periods(conics, system.mu)
    orbits = orbits_of(conics, system.mu, t)
    theory, found, rough = resolved(theory, orbits, nodes, periodic=True)
    terms = transform(theory, orbits, inverse=inverse) * trusted(rough)
    if periods is not None:
        validity.require_terms(terms, theory, orbits, conics, found)
        system._warn_of_concerns(conics)
        validity.warn_of_limits(theory, periods, found)
    shape = conics.shape
    return as_set(orbits.z.reshape(*shape, 6), orbits.sense.reshape(shape)), terms.reshape(*shape, 6), times


def _root(theory: Theory, at: Orbit, inverse: Any, enough: Any) -> Array:
    """Solve w = ξ(z − `inverse` w) for the periodic terms w, by iteration.

    They are NaN if the iteration fails, or if they unbind the orbit. `inverse` is 0 or 1, so that one compiled function
    serves both directions.
    """
    scale = jax.lax.stop_gradient(at.z.at[:, 1:].set(1.0))

    def step(carry: tuple[Array, Array, Array, int]) -> tuple[Array, Array, Array, int]:
        last, before, _, count = carry
        terms = short_period(theory, at._replace(z=at.z - inverse * last))
        return terms, inverse * abs((terms - last) / scale).max(), before, count + 1

    def going(carry: tuple[Array, Array, Array, int]) -> Array:
        _, change, before, count = carry
        return (change > enough) & ((change > _ACCEPTED) | (change < before)) & (count < _MOST_ITERATIONS)

    terms, change, _, _ = jax.lax.while_loop(going, step, (jnp.zeros_like(at.z), jnp.ones(()), jnp.ones(()), 0))
    valid = _is_bound(at, -inverse * terms) & _is_bound(at, (1 - inverse) * terms)
    return jnp.where((change <= jnp.maximum(enough, _ACCEPTED)) & valid, terms, jnp.nan)


def _of_several(theory: Theory, rows: Orbit) -> Array:
    """The periodic terms of several mean orbits at once. They are NaN where they would unbind the orbit."""

    def one(at: Orbit) -> Array:
        terms = short_period(theory, at)
        return jnp.where(_is_bound(at, terms), terms, jnp.nan)

    return jax.vmap(one)(rows)


def _is_bound(at: Orbit, change: Array) -> Array:
    return as_set(at.z + change, at.sense)._is_valid().all()


def _differentiable_root(theory: Theory, at: Orbit) -> Array:
    """The inverse of the transformation as `_root` finds it, in a form that JAX can differentiate.

    It takes three times as long to trace, and so is used only under a JAX transformation.
    """

    def residual(terms: Array) -> Array:
        return terms - short_period(theory, at._replace(z=at.z - terms))

    return jax.lax.custom_root(residual, jnp.zeros_like(at.z), lambda *_: _root(theory, at, 1, _SETTLED), _solve_linear)


def _solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
    matrix = jax.jacfwd(linear)(right).reshape(right.size, right.size)
    return jnp.linalg.solve(matrix, right.ravel()).reshape(right.shape)


def _moved(x: Set, z: MeanLongitudeSet, change: Array, mu: Array, t: Any) -> Set:
    """Add `change` to `z`, and convert the result to the set of `x`, with its angles on the turns nearest to `x`'s."""
    return _near(type(x).from_state(_state(z, change, mu), mu, t), x.with_label(None))


@compiled
def _state(z: MeanLongitudeSet, change: Array, mu: Array) -> State:
    return z.with_vector(z.as_vector() + change).to_state(mu)


@compiled
def _near(x: Set, like: Set) -> Set:
    fn: Any = nearest_turn
    for _ in x.shape:
        fn = jax.vmap(fn)
    return fn(x, like._broadcast(x.shape))


@compiled
def _difference(
    x: ElementSet, midway: ElementSet, moved: ElementSet, z: MeanLongitudeSet, terms: Array, mu: Array, t: Array
) -> Array:
    """The change from `x` to `moved`, without the loss of digits in a subtraction.

    The Jacobian at the midpoint, times the `terms`, is used wherever it agrees with the plain difference to within
    rounding. Elsewhere the terms are large, and the plain difference is used.
    """
    centre = z.with_vector(z.as_vector() + terms / 2)

    def slope(x: ElementSet, t: Array, sense: Array, *vector: Array) -> Array:
        return jacobian(x, MeanLongitudeSet(*vector, sense), mu, t)

    matrices = map_orbits(slope, midway, t, z.sense, *jnp.moveaxis(centre.as_vector(), -1, 0))
    linear, plain = (matrices @ terms[..., None])[..., 0], moved.as_vector() - x.as_vector()
    sizes = (abs(matrices) @ z.as_vector().at[..., 1:].set(1.0)[..., None])[..., 0]
    rounding = 1e-14 * sizes + 1e-15 * abs(x.as_vector())
    return jnp.where(abs(linear - plain) < rounding, linear, plain)
