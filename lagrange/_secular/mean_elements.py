"""Removing and restoring the short-period terms."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from elements.internal import MeanLongitudeSet, map_orbits
from gauges import Gauge, Osculating
from lagrange_runtime import as_array, compiled, is_transforming

from .._dynamics.arguments import require_gauge, require_label, require_system
from .._dynamics.by_field import Changes
from .._dynamics.system import System, prepared
from .._integrate.winding import nearest_turn
from . import validity
from .averaging import Quality, short_period
from .conversion import flattened, jacobian, unflattened
from .expansion import Expansion
from .resolution import resolved

Set = TypeVar("Set", bound=ElementSet)

_MOST_ITERATIONS = 100


class Transformed(NamedTuple):
    """Vectors of a `MeanLongitudeSet`."""

    terms: Array
    rates: Array
    """The first-order mean ones."""


def mean_elements(
    system: System, x: Set, *, t: Any = 0, gauge: Gauge = Osculating(), order: int = 1, nodes: int | None = None
) -> Set:
    """The instantaneous elements `x`, less their short-period terms: the exact inverse of `instantaneous_elements`.

    Both `x` and the result are in `gauge`. The other arguments are those of `secular_rates`.
    """
    z, terms = _terms(system, x, t, gauge, order, nodes, inverse=True)
    return _moved(x, z, -terms, system.mu, t).with_label(Label(gauge.name, mean=True))


def instantaneous_elements(
    system: System, x: Set, *, t: Any = 0, gauge: Gauge = Osculating(), order: int = 1, nodes: int | None = None
) -> Set:
    """The mean elements `x`, with their short-period terms restored. They osculate only in the osculating gauge."""
    z, terms = _terms(system, x, t, gauge, order, nodes, inverse=False)
    return _moved(x, z, terms, system.mu, t).with_label(gauge.label)


def short_period_terms(
    system: System, x: ElementSet, *, t: Any = 0, gauge: Gauge = Osculating(), order: int = 1, nodes: int | None = None
) -> Changes:
    """What `instantaneous_elements` adds to the mean elements `x`. Even the tiniest terms keep their digits."""
    z, terms = _terms(system, x, t, gauge, order, nodes, inverse=False)
    moved, t = _moved(x, z, terms, system.mu, t), as_array(t, "t", unit="s")
    midway = _moved(x, z, terms / 2, system.mu, t)
    return Changes(_difference(x.with_label(None), midway, moved, z, terms, system.mu, t), type(x), gauge.label)


def transform(
    expansion: Expansion, z: MeanLongitudeSet, t: Any, order: int, nodes: int | None, *, inverse: bool
) -> tuple[Transformed, Quality, int]:
    """For a row of orbits: the terms to add to mean ones, or with `inverse`, to subtract from instantaneous ones."""
    xp = jnp if is_transforming() else np
    shared, rows = (expansion, np.float64(inverse)), (z, xp.broadcast_to(t, z.shape))
    return resolved(_TRANSFORMS[is_transforming()], order, nodes, shared, rows)


def _terms(
    system: System, x: ElementSet, t: Any, gauge: Gauge, order: int, nodes: int | None, *, inverse: bool
) -> tuple[MeanLongitudeSet, Array]:
    require_system(system, x, "x")
    validity.require_one_body(system, "the conversion of mean elements")
    require_gauge(gauge)
    require_label(x, Label(gauge.name, mean=not inverse), "x", "gauge")
    validity.require_order(order)
    validity.require_fast_angle(x)
    system, t = prepared(system, t), as_array(t, "t", unit="s")
    conics = x.with_label(None).to_state(system.mu, t)
    periods = None if is_transforming() else validity.bound_periods(conics, system.mu)
    rows, times = flattened(conics, t)
    z = MeanLongitudeSet.from_state(rows, system.mu)
    (terms, _), quality, _ = transform(Expansion(system, gauge), z, times, int(order), nodes, inverse=inverse)
    z, terms = unflattened((z, terms), conics.shape)
    if periods is not None:
        validity.require_finite(terms, system, gauge, conics, t)
        system._warn_of_concerns(conics)
        validity.warn_of_limits(system, periods, quality.strength, order)
    return z, terms


def _transform_orbit(
    implicit: bool, order: int, sizes: tuple[int, int], shared: Any, row: Any
) -> tuple[Transformed, Quality]:
    """Solve w = ξ(z − `inverse` w). One compiled function so serves both directions.

    With `implicit` the root can be differentiated, but takes three times as long to trace.
    """
    (expansion, inverse), (z, t) = shared, row
    scale = jax.lax.stop_gradient(z.as_vector().at[1:].set(1.0))

    def evaluate(terms: Array) -> tuple[Array, Array, Quality]:
        return short_period(expansion, z.with_vector(z.as_vector() - inverse * terms), t, order, sizes[0])

    def iterate(residual: Any, terms: Array) -> tuple[Array, Any]:
        def step(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            last, _, count, _ = carry
            terms, *rest = evaluate(last)
            return terms, inverse * abs((terms - last) / scale).max(), count + 1, rest

        rest = [jnp.zeros(6), Quality(jnp.zeros(2), jnp.zeros(()), jnp.zeros(()))]
        terms, change, _, rest = jax.lax.while_loop(
            lambda carry: (carry[1] > 1e-15) & (carry[2] < _MOST_ITERATIONS), step, (terms, jnp.ones(()), 0, rest)
        )
        mean, instantaneous = (z.with_vector(z.as_vector() + side * terms) for side in (-inverse, 1 - inverse))
        return jnp.where((change < 1e-12) & mean._is_valid() & instantaneous._is_valid(), terms, jnp.nan), rest

    if not implicit:
        terms, (rates, quality) = iterate(None, jnp.zeros(6))
    else:
        terms, (rates, quality) = jax.lax.custom_root(
            lambda terms: terms - evaluate(terms)[0], jnp.zeros(6), iterate, _solve_linear, has_aux=True
        )
    return Transformed(terms, rates), quality


_TRANSFORMS = [functools.partial(_transform_orbit, implicit) for implicit in (False, True)]


def _solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
    return jnp.linalg.solve(jax.jacfwd(linear)(right), right)


def _moved(x: Set, z: MeanLongitudeSet, change: Array, mu: Array, t: Any) -> Set:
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
    """The midpoint rule, where it is within rounding of the plain difference."""
    centre = z.with_vector(z.as_vector() + terms / 2)

    def slope(x: ElementSet, t: Array, sense: Array, *vector: Array) -> Array:
        return jacobian(x, MeanLongitudeSet(*vector, sense), mu, t)

    matrices = map_orbits(slope, midway, t, z.sense, *jnp.moveaxis(centre.as_vector(), -1, 0))
    linear, plain = (matrices @ terms[..., None])[..., 0], moved.as_vector() - x.as_vector()
    rounding = 1e-14 * (abs(matrices) @ z.as_vector().at[..., 1:].set(1.0)[..., None])[..., 0] + 1e-15 * abs(
        x.as_vector()
    )
    return jnp.where(abs(linear - plain) < rounding, linear, plain)
