"""Perturbations from users' functions."""

from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
from jax import Array

from lagrange_runtime import UserFunction, accepts, as_array, as_positive, function_name

from .base import Perturbation


class _Surfaces(UserFunction):
    def __call__(self, *point: Any) -> Array:
        return super().__call__(None, *point)


class FunctionWrapper(Perturbation):
    function: UserFunction
    name: str = eqx.field(static=True)  # type: ignore[misc]
    period: Array | None  # type: ignore[misc]
    breakpoints: Array | UserFunction | None  # type: ignore[misc]

    _arguments: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        fn: Callable[..., Any],
        /,
        *,
        name: str | None = None,
        period: Any = None,
        breakpoints: Any = None,
        **parameters: Any,
    ) -> None:
        """Keyword parameters are passed on to `fn`, and changing their values reuses the compiled code.

        `period` is the period of an explicit dependence on the time. It is passed on if `fn` has that parameter.
        `breakpoints` are the times at which `fn` is not smooth, or a function of r, v, t and any of the parameters,
        whose values pass through zero there.
        """
        kind = type(self).__name__
        self.name = name or function_name(fn, kind)
        description = f"the {kind}" if self.name == kind else f"the {kind} {self.name!r}"
        self.period = None if period is None else as_positive(period, f"period of {description}", unit="s")
        if period is not None and accepts(fn, "period"):
            parameters["period"] = period
        if callable(breakpoints):
            own = {name: value for name, value in parameters.items() if accepts(breakpoints, name)}
            self.breakpoints = _Surfaces(breakpoints, ("r", "v", "t"), own, f"the breakpoints of {description}")
        else:
            self.breakpoints = None if breakpoints is None else as_array(breakpoints, "breakpoints", unit="s").ravel()
        self.function = UserFunction(fn, self._arguments, parameters, description)

    def _breakpoints(self) -> Any:
        """Return the breakpoints, with the function's present parameters, which a fit or a sweep may have changed."""
        if not isinstance(surfaces := self.breakpoints, UserFunction):
            return surfaces
        return surfaces._replace(parameters={name: self.function.parameters[name] for name in surfaces.parameters})


class Force(FunctionWrapper):
    """A force per unit mass, `fn(r, v, t, **parameters)`, where v is the true velocity.

    It does not change the momentum, so it adds nothing to the Φ of the canonical gauge.

    Args:
        fn: Your function, written for one point with `jax.numpy`.
        name: The name of the term. By default it is the name of the function.
        period: The period of the function's explicit dependence on the time, if it has one. Averaging needs it.
        breakpoints: The times at which the function jumps, or a function of r, v and t that changes its sign there.
        parameters: Numbers that are passed on to `fn`. You can fit or sweep them, and changing one reuses compiled
            code.

    >>> drag = Force(lambda r, v, t, k: -k * v, name="drag", k=1e-3)
    """

    _arguments = ("r", "v", "t")

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return self.function((3,), r, v, t)


class DisturbingFunction(FunctionWrapper):
    """A disturbing function R = `fn(r, t, **parameters)`, whose gradient is the force per unit mass.

    R is minus the potential energy. The keywords are those of `Force`.
    """

    _arguments = ("r", "t")

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, t)


class Lagrangian(FunctionWrapper):
    """A term ΔL = `fn(r, v, t, **parameters)` that is added to the Kepler Lagrangian, v²/2 + μ/r.

    Any dependence on the velocity is treated exactly. The keywords are those of `Force`.
    """

    _arguments = ("r", "v", "t")

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, v, t)


class Hamiltonian(FunctionWrapper):
    """A term ΔH = `fn(r, p, t, **parameters)` that is added to the Kepler Hamiltonian, p²/2 − μ/r.

    p is the momentum per unit mass, and any dependence on it is treated exactly. Any Lagrangian terms of the system are
    transformed first, and ΔH is added to the result. The keywords are those of `Force`.
    """

    _arguments = ("r", "p", "t")

    def hamiltonian(self, r: Array, p: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, p, t)
