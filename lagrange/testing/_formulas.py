"""Checks of the symbolic formulas against the numbers that the library computes without them."""

import functools
import operator
import warnings
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from gauges import Gauge, Osculating
from lagrange_runtime import compiled

from .. import (
    DisturbingFunction,
    Force,
    Hamiltonian,
    Lagrangian,
    Perturbation,
    System,
    ValidityWarning,
    secular_rates,
    short_period_terms,
)
from ._strategies import st

_ROUNDING = 1e-11
"""The rounding error allowed in a numerical mean of rates that average to zero, relative to the rates' size."""

_SECOND_ORDER = 30
"""The second-order part allowed in the periodic terms, divided by their square. An ordinary orbit has about 1."""


def check_formulas(
    system: System,
    x: ElementSet,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    *,
    order: int = 1,
    e_order: int | None = None,
    rtol: float = 1e-8,
) -> None:
    """Assert that `lagrange.symbolic` gives the numerical rates and periodic terms, at the mean elements `x`.

    Each term's secular rates are compared separately, to the relative tolerance `rtol`. The numerical periodic terms
    include a second-order part, which is allowed for, so the weaker the perturbation, the sharper their check.
    """
    from .. import symbolic

    settings: dict[str, Any] = {"elements": type(x), "gauge": gauge, "e_order": e_order}
    x = x.with_label(None)
    units, pace = _scales(x, system.mu, t)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)  # both methods hold t fixed, whether or not that is wise
        found = np.asarray(short_period_terms(system, x, t=t, gauge=gauge).as_vector())
        numerical = secular_rates(system, x, t=t, gauge=gauge, order=order).terms
    periodic = symbolic.short_period_terms(system, **settings)
    size = max(abs(_evaluated(part, x, t) / units).max() for part in [periodic, *periodic.terms.values()])
    size = max(size, abs(found / units).max())

    formulas = symbolic.secular_rates(system, order=order, **settings)
    for name, rates in numerical.items():
        wanted, power = np.asarray(rates.as_vector()) / units, 1 + name.count(" * ")
        allowed = rtol * abs(wanted).max() + _ROUNDING * pace * size**power
        _agree(_evaluated(formulas.terms[name], x, t) / units, wanted, allowed, f"the secular rates under {name!r}")
    allowed = (rtol + _SECOND_ORDER * size) * size
    _agree(_evaluated(periodic, x, t) / units, found / units, allowed, "the short-period terms")


def exact_perturbations(strength: float = 1e-8, *, most_terms: int = 2) -> "st.SearchStrategy[Perturbation]":
    """Perturbations that have exact formulas: products of the components of r and v and a power of |r|, and their sums.

    Each draw is a new function, in any of the four wrappers. It may hold a general vector and a factor cos t.
    """
    powers = st.lists(st.sampled_from(sorted(_SCALARS)), max_size=2).map(tuple)
    monomials = st.builds(_Monomial, powers, st.integers(-5, 2), st.sampled_from(sorted(_VECTORS)))
    numbers = st.floats(0.2, 1).flatmap(lambda size: st.sampled_from([size, -size]))

    def build(wrapper: Any, monomial: _Monomial, k: float, w: tuple[float, ...]) -> Perturbation:
        function = {Force: monomial.force, DisturbingFunction: monomial.potential}.get(wrapper, monomial.scalar)
        factors = [*monomial.factors, f"|r|^{monomial.power}", *[monomial.direction] * (wrapper is Force)]
        name = f"{wrapper.__name__} k{''.join(f'({factor})' for factor in factors)}"  # so that a failure shows it
        return wrapper(function, name=name, k=strength * k, w=w)

    wrappers = st.sampled_from([Force, DisturbingFunction, Lagrangian, Hamiltonian])
    terms = st.builds(build, wrappers, monomials, numbers, st.tuples(numbers, numbers, numbers))
    return st.lists(terms, min_size=1, max_size=most_terms).map(functools.partial(functools.reduce, operator.add))


_SCALARS = {
    "cos t": lambda r, v, t, w: jnp.cos(t),
    "r.v": lambda r, v, t, w: r @ v,
    "v.v": lambda r, v, t, w: v @ v,
    "v_x": lambda r, v, t, w: v[0],
    "w.L": lambda r, v, t, w: w @ jnp.cross(r, v),
    "w.r": lambda r, v, t, w: w @ r,
    "w.v": lambda r, v, t, w: w @ v,
    "z": lambda r, v, t, w: r[2],
}
_VECTORS = {
    "r": lambda r, v, w: r,
    "r x v": lambda r, v, w: jnp.cross(r, v),
    "v": lambda r, v, w: v,
    "w": lambda r, v, w: w,
    "w x v": lambda r, v, w: jnp.cross(w, v),
}


class _Monomial(NamedTuple):
    factors: tuple[str, ...]
    power: int
    direction: str

    def scalar(self, r: Array, v: Array, t: Array, k: Array, w: Array) -> Array:
        factors = (_SCALARS[name](r, v, t, w) for name in self.factors)
        return functools.reduce(operator.mul, factors, k * jnp.linalg.norm(r) ** self.power)

    def potential(self, r: Array, t: Array, k: Array, w: Array) -> Array:
        return self.scalar(r, w, t, k, w)

    def force(self, r: Array, v: Array, t: Array, k: Array, w: Array) -> Array:
        return self.scalar(r, v, t, k, w) * _VECTORS[self.direction](r, v, w)


def _evaluated(formulas: Any, x: ElementSet, t: Any) -> np.ndarray:
    return np.array(formulas.as_vector().xreplace(formulas.values(x, t)).evalf(), float).ravel()


def _scales(x: ElementSet, mu: Any, t: Any) -> tuple[np.ndarray, float]:
    """How much each coordinate changes when the state changes by its own size, and the angular rate of the orbit."""
    state = x.to_state(mu, t)
    distance, speed = np.linalg.norm(state.position), np.linalg.norm(state.velocity)
    slopes = np.asarray(_slopes(x, jnp.asarray(mu, float), jnp.asarray(t, float)))
    return np.linalg.norm(slopes * np.repeat([distance, speed], 3), axis=1), float(speed / distance)


@compiled
def _slopes(x: ElementSet, mu: Array, t: Array) -> Array:
    return jax.jacfwd(lambda change: x._variation(change[:3], change[3:], mu, t))(jnp.zeros(6))


def _agree(found: np.ndarray, wanted: np.ndarray, allowed: float, what: str) -> None:
    if not abs(found - wanted).max() <= allowed:
        raise AssertionError(f"for {what}, the formulas give {found}, but the numerical method gives {wanted}")
