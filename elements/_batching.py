"""Make a set's two conversions, written for one orbit, into checked methods on any batch."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import as_array, as_numbers, compiled, is_traced, tracing

from ._geometry import Conic, Degeneracy

ElementSet: TypeAlias = Any
State: TypeAlias = Any
"""These two classes are built with this module, so it cannot import them."""


def map_orbits(fn: Callable[..., Any], x: ElementSet, *scalars: Array, inner: tuple[int, ...] = ()) -> Any:
    """Apply `fn(x, *scalars)` along the broadcast leading axes of its arguments. It takes an `x` of shape `inner`."""
    shapes = (x.shape[: len(x.shape) - len(inner)], *(jnp.shape(scalar) for scalar in scalars))
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"a batch of orbits of shape {shapes[0]} does not match mu or t: {shapes[1:]}") from None
    if not shape:
        return fn(x._broadcast(inner) if inner else x, *scalars)
    orbits = x._broadcast(shape + inner)._reshape(math.prod(shape), *inner)
    flat = jax.vmap(fn)(orbits, *(jnp.broadcast_to(scalar, shape).ravel() for scalar in scalars))
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), flat)


def vectorise_to_state(method: Callable[..., State]) -> Callable[..., State]:
    def one(x: ElementSet, mu: Array, t: Array) -> State:
        name = f"{type(x).__name__}.to_state"
        with tracing(name):
            state = method(x, mu, t) if _takes_time(method, type(x)) else method(x, mu)
        _require_state(state, f"{name} must return")
        if state.shape:
            raise ValueError(f"{name} must return vectors of shape (3,), not {(*state.shape, 3)}")
        return _nan_unless(x._is_valid() & (mu > 0), state).with_label(x.label)

    batched = compiled(functools.partial(map_orbits, one))

    @functools.wraps(method)
    def to_state(self: ElementSet, mu: Any, t: Any = 0.0) -> State:
        mu, t = checked_mu_and_t(mu, t)
        state = batched(self, mu, t)
        if not is_traced(state) and self.label is None:
            self._check_constraints(mu)
        if not is_traced(state) and (index := first_not_finite(state)) is not None:
            self._check()
            raise ValueError(
                f"{type(self).__name__}.to_state is not finite{located(index)}: are the values in its domain?"
            )
        return state

    return to_state


def vectorise_from_state(member: Any) -> Any:
    method = getattr(member, "__func__", member)

    def one(cls: type[ElementSet], state: State, mu: Array, t: Array) -> ElementSet:
        name = f"{cls.__name__}.from_state"
        bound = functools.partial(method, cls) if isinstance(member, classmethod) else method
        with tracing(name):
            x = bound(state, mu, t) if _takes_time(method, cls) else bound(state, mu)
        if not isinstance(x, cls):
            raise ValueError(f"{name} must return a {cls.__name__}, not a {type(x).__name__}")
        valid = mu > 0
        for kind in cls._undefined_for:
            valid &= ~Conic.through(state.position, state.velocity, mu).is_degenerate(kind)
        return _nan_unless(valid, x).with_label(state.label)

    batched = compiled(lambda cls, *args: map_orbits(functools.partial(one, cls), *args), static_argnums=0)

    @functools.wraps(method)
    def from_state(cls: type[ElementSet], state: State, mu: Any, t: Any = 0.0) -> ElementSet:
        _require_state(state, f"{cls.__name__}.from_state takes")
        mu, t = checked_mu_and_t(mu, t)
        x = batched(cls, state, mu, t)
        if not is_traced(x) and (index := first_not_finite(x)) is not None:
            state._check()
            culprit = state._broadcast(x.shape)[index]
            raise ValueError(unsuitable(cls, culprit, jnp.broadcast_to(mu, x.shape)[index]) + located(index))
        return x

    return classmethod(from_state)


def checked_mu_and_t(mu: Any, t: Any) -> tuple[Array, Any]:
    """Check both arguments. A `t` that is not traced stays with NumPy, since handing it to JAX would slow each call."""
    mu = as_array(mu, "mu", unit="m3/s2")
    if not is_traced(mu) and (np.asarray(mu) <= 0).any():
        raise ValueError(f"mu must be positive, but is {np.min(np.asarray(mu)):g}")
    return mu, as_numbers(t, "t", unit="s")


def unsuitable(cls: type[ElementSet], state: State, mu: Array, margins: tuple[float, ...] = (2e-15,)) -> str:
    """Say why a set fails on an orbit, and which set works.

    The `margins` are tried in turn. Each is how near the orbit must be to a degeneracy for that to be named as the
    cause.
    """
    conic = Conic.through(state.position, state.velocity, mu)
    orbit = "this orbit"
    for margin in margins:
        if kinds := [kind for kind in (*cls._undefined_for, *cls._singular_for) if conic.is_degenerate(kind, margin)]:
            orbit = kinds[0].value
            break
    if conic.is_degenerate(Degeneracy.RADIAL, margins[-1]) or cls._fast_angle_is_true:
        remedy = "State (the Cartesian set)"
    else:
        remedy = "Equinoctial or HamiltonVectors"
    if conic.is_degenerate(Degeneracy.RETROGRADE, margins[-1]) and not conic.is_degenerate(Degeneracy.RADIAL):
        remedy = "State (the Cartesian set) or TurnedEquinoctial (the default of propagate, elements=None)"
    return f"{cls.__name__} elements are singular on {orbit}: use {remedy}"


def first_not_finite(x: ElementSet) -> tuple[int, ...] | None:
    """The index of the first orbit that holds a NaN or an infinity."""
    if all(np.isfinite(np.asarray(leaf)).all() for leaf in jax.tree.leaves(x)):
        return None
    return first_index(~np.isfinite(np.asarray(x.as_vector())).all(axis=-1))


def first_index(mask: Any) -> tuple[int, ...]:
    return tuple(int(k) for k in np.argwhere(np.asarray(mask))[0])


def located(index: tuple[int, ...]) -> str:
    return f" (at index {', '.join(map(str, index))})" if index else ""


def _takes_time(method: Callable[..., Any], cls: type[ElementSet]) -> bool:
    t = inspect.signature(method).parameters.get("t")
    if t is not None and t.default is t.empty and not cls.time_dependent:
        raise ValueError(f"{cls.__name__}.{method.__name__} takes t, so the set must declare time_dependent = True")
    return cls.time_dependent


def _require_state(value: Any, demand: str) -> None:
    if not getattr(type(value), "_is_cartesian", False):
        raise ValueError(f"{demand} a State(position, velocity), not a {type(value).__name__}")


def _nan_unless(valid: Array, x: Any) -> Any:
    """Return x, or NaN if it is not `valid`. It multiplies rather than selects, so that derivatives turn NaN too."""
    factor = jnp.where(valid, 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor, x)
