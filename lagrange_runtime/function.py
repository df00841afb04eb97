"""A user's function with named parameters, as a pytree. Perturbations and gauges both wrap one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .inputs import as_array, tracing
from .module import Module


class ByIdentity:
    """Lets any callable, hashable or not, be the static part of a pytree."""

    def __init__(self, fn: Callable[..., Any]) -> None:
        self.fn = fn

    def __hash__(self) -> int:
        return id(self.fn)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByIdentity) and other.fn is self.fn

    def __repr__(self) -> str:
        return getattr(self.fn, "__qualname__", repr(self.fn))


class UserFunction(Module):
    """A user's function, called as `fn(*arguments, **parameters)`. The parameters are leaves of the pytree."""

    parameters: dict[str, Array]
    callable: ByIdentity = eqx.field(static=True)
    description: str = eqx.field(static=True)

    def __init__(
        self, fn: Callable[..., Any], arguments: tuple[str, ...], parameters: Mapping[str, Any], description: str
    ) -> None:
        expected = f"fn({', '.join([*arguments, *parameters])})"
        if not callable(fn):
            raise ValueError(f"{description} needs a function {expected}, not {fn!r}")
        try:
            inspect.signature(fn).bind(*arguments, **parameters)
        except TypeError as error:
            raise ValueError(f"{description} calls {expected}, which the function does not accept: {error}") from None
        except ValueError:
            pass  # a compiled function may have no signature to inspect
        self.parameters = {name: as_array(value, f"{name} of {description}") for name, value in parameters.items()}
        self.callable = ByIdentity(fn)
        self.description = description

    def __call__(self, shape: tuple[int, ...] | None, *arguments: Any) -> Array:
        """Call the function, and check that its result has this `shape`. A `shape` of None allows any."""
        with tracing(self.description):
            value = self.callable.fn(*arguments, **self.parameters)
        wanted = "a vector of shape (3,)" if shape else "one number, of shape ()"
        try:
            result = jnp.asarray(value)
        except (TypeError, ValueError):
            raise ValueError(f"{self.description} must return {wanted}, not a {type(value).__name__}") from None
        if shape not in (None, result.shape):
            raise ValueError(f"{self.description} must return {wanted}, but returns shape {result.shape}")
        if result.dtype == jnp.float64:
            return result
        return as_array(result, f"the result of {self.description}")


def function_name(fn: Callable[..., Any], default: str) -> str:
    name = getattr(fn, "__name__", "")
    return name if name.isidentifier() else default


def accepts(fn: Any, parameter: str) -> bool:
    try:
        return parameter in inspect.signature(fn).parameters
    except (TypeError, ValueError):
        return False
