"""A gauge from a user's function."""

from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from elements import ElementSet, State
from lagrange_runtime import UserFunction, function_name

from ._base import Dynamics, Gauge


class Custom(Gauge):
    """A gauge of your own, Φ = `fn(r, g, t, **parameters)`, where g is the velocity along the conic.

    Write `fn` for one point, with `jax.numpy`. It must be smooth, and the matrix I + ∂Φ/∂g must be invertible. Changing
    the value of a parameter reuses any compiled code. `name` labels the elements of this gauge, and by default is the
    name of the function.

    >>> import jax.numpy as jnp
    >>> turning = Custom(lambda r, g, t, w: jnp.cross(w, r), name="turning", w=[0, 0, 0.01])
    """

    function: UserFunction
    name: str = eqx.field(static=True)
    elements: type[ElementSet] | None = eqx.field(static=True)

    def __init__(self, fn: Callable[..., Any], /, *, name: str | None = None, **parameters: Any) -> None:
        self.name = name or function_name(fn, "custom")
        self.function = UserFunction(fn, ("r", "g", "t"), parameters, f"the gauge {self.name!r}")
        self.elements = None

    @classmethod
    def of_elements(
        cls, fn: Callable[..., Any], elements: type[ElementSet], /, *, name: str | None = None, **parameters: Any
    ) -> Self:
        """Make the gauge Φ = `fn(x, t, **parameters)`, where `x` holds this gauge's own elements in the given set.

        The function must have the period 2π in the set's angles, because a position and a velocity do not count turns.
        """
        if not (isinstance(elements, type) and issubclass(elements, ElementSet)):
            raise ValueError(f"of_elements needs an element set, such as Kepler, not {elements!r}")
        gauge = cls(lambda r, g, t: r, name=name or function_name(fn, "custom"))
        function = UserFunction(fn, ("x", "t"), parameters, gauge.function.description)
        vars(gauge).update(function=function, elements=elements)
        return gauge

    def phi(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        if self.elements is None:
            return self.function((3,), r, g, t)
        return self.function((3,), self.elements.from_state(State(r, g), dynamics.mu, t), t)

    def is_single_valued(self, dynamics: Dynamics, r: Array, g: Array, t: Array) -> Array:
        if self.elements is None:
            return super().is_single_valued(dynamics, r, g, t)
        x = self.elements.from_state(State(r, g), dynamics.mu, t)
        phi, turns = self.function((3,), x, t), 2 * jnp.pi * jnp.diag(x._periodic())
        jumps = jnp.array([self.function((3,), x.with_vector(x.as_vector() + turn), t) - phi for turn in turns])
        return ~(abs(jumps).max() > 1e-12 * (abs(g).max() + abs(phi).max()))
