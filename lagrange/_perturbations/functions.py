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
        """Keyword parameters become leaves, so that changing them compiles nothing, and are passed on to `fn`.

        `period` declares that of an explicit dependence on the time. It is passed on if `fn` has that parameter.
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
        """A fit or a sweep changes the function's parameters, and the surfaces must follow them."""
        if not isinstance(surfaces := self.breakpoints, UserFunction):
            return surfaces
        return surfaces._replace(parameters={name: self.function.parameters[name] for name in surfaces.parameters})


class Force(FunctionWrapper):
    """`fn(r, v, t)`: a force per unit mass, at the true velocity. It adds nothing to a contact gauge's Φ.

    >>> drag = Force(lambda r, v, t, k: -k * v, name="drag", k=1e-3)
    """

    _arguments = ("r", "v", "t")

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return self.function((3,), r, v, t)


class DisturbingFunction(FunctionWrapper):
    """`fn(r, t)`: R, whose force is +∇R. It is minus the potential energy."""

    _arguments = ("r", "t")

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, t)


class Lagrangian(FunctionWrapper):
    """`fn(r, v, t)`: ΔL, added to v²/2 + μ/r. Any dependence on the velocity is treated exactly."""

    _arguments = ("r", "v", "t")

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, v, t)


class Hamiltonian(FunctionWrapper):
    """`fn(r, p, t)`: ΔH, added to p²/2 − μ/r and to the Legendre transform of any Lagrangian parts. It is exact."""

    _arguments = ("r", "p", "t")

    def hamiltonian(self, r: Array, p: Array, t: Array, mu: Array) -> Array:
        return self.function((), r, p, t)
