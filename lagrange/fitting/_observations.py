"""Measurements of an orbit: a function of the state, and the values that were found for it."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import first_index, located
from lagrange_runtime import Module, UserFunction, as_numbers, compiled, function_name

from .._dynamics.parameters import replaced


class Observations(Module):
    """Measurements of `fn(r, v, t, **parameters)`, which gives a number or a vector for one position and velocity.

    Args:
        fn: The function that gives what is measured, written with `jax.numpy`.
        times: The T times of the measurements, in any order.
        values: What was measured, of shape (T,) or (T, m).
        sigma: The standard deviations of the errors, which are independent. It broadcasts against `values`.
        wrap: For an angle, the size of a whole turn, such as 2π or 360. Residuals are then taken the short way round.
            Give one number, or one for each of the m components, with 0 for those that are not angles.
        name: The key of these observations in the result, and the first part of their parameters' addresses. The
            default is the name of `fn`.
        parameters: Numbers for `fn`. A fit can adjust them: the parameter `bias` of "range" is "range.bias".

    >>> Observations(lambda r, v, t, zero: v[2] + zero, [0, 1], [0.3, 0.1], 0.01, name="doppler", zero=0)
    Observations('doppler', 2 times)
    """

    function: UserFunction
    times: np.ndarray
    values: np.ndarray
    sigma: np.ndarray
    wrap: np.ndarray
    name: str = eqx.field(static=True)

    def __init__(
        self,
        fn: Callable[..., Any],
        times: Any,
        values: Any,
        sigma: Any,
        *,
        name: str | None = None,
        wrap: Any = 0,
        **parameters: Any,
    ) -> None:
        if not isinstance(name, str | None):
            raise ValueError(f"name must be text, not {name!r:.60}")
        self.name = name or function_name(fn, "observations")
        own = f"the observations {self.name!r}"
        self.function = UserFunction(fn, ("r", "v", "t"), parameters, f"the function of {own}")
        self.times, self.values = complete(times, f"times of {own}", "s"), complete(values, f"values of {own}")
        if self.times.ndim != 1 or self.values.shape[:1] != self.times.shape or not self.values.size:
            raise ValueError(
                f"times and values of {own} must have shapes (T,) and (T,) or (T, m), with T at least 1, "
                f"not {self.times.shape} and {self.values.shape}"
            )
        self.sigma = checked_sigma(sigma, self.values.shape, f"sigma of {own}")
        self.wrap = as_numbers(wrap, f"wrap of {own}")
        if self.wrap.shape not in ((), self.values.shape[1:]) or (self.wrap < 0).any():
            raise ValueError(
                f"wrap of {own} must be the size of a turn, or 0 for what is not an angle, as one number or in the "
                f"shape {self.values.shape[1:]}, but is {wrap!r:.60}"
            )

    @property
    def parameters(self) -> dict[str, Array]:
        """The values of `fn`'s parameters, by name."""
        return dict(self.function.parameters)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, {len(self.times)} times)"

    def _with(self, indices: tuple[int, ...], values: np.ndarray) -> "Observations":
        """Return a copy with new values of the parameters that have these indices in alphabetical order."""
        return self._replace(function=replaced(self.function, indices, values))

    def _residuals(self, numbers: np.ndarray) -> np.ndarray:
        """The observed values minus these computed ones, as one flat array."""
        gaps = self.values - numbers.reshape(self.values.shape)
        turns = np.divide(gaps, self.wrap, out=np.zeros_like(gaps), where=(self.wrap > 0) & np.isfinite(gaps))
        return (gaps - self.wrap * np.round(turns)).ravel()

    def _computed(self, indices: tuple[int, ...], values: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the computed measurements, and their derivatives with respect to the state and chosen parameters."""
        numbers, derivatives = map(np.asarray, _measured(indices, self.function, values, states, self.times))
        if numbers.shape != self.values.shape and not numbers.size == self.values.size == len(self.times):
            raise ValueError(
                f"the function of the observations {self.name!r} returns shape {numbers.shape[1:]}, "
                f"but each of their values has shape {self.values.shape[1:]}"
            )
        return numbers.ravel(), *np.split(derivatives.reshape(numbers.size, -1), [6], axis=1)


class Components(Observations):
    """Measurements of the position or of the velocity itself, for which nothing need be traced."""

    def __init__(self, name: str, times: np.ndarray, values: np.ndarray, sigma: np.ndarray) -> None:
        self.function = UserFunction(lambda: None, (), {}, name)
        self.name, self.times, self.values, self.sigma, self.wrap = name, times, values, sigma, np.zeros(())

    def _computed(self, indices: tuple[int, ...], values: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, ...]:
        part = slice(3) if self.name == "position" else slice(3, 6)
        return states[:, part].ravel(), np.tile(np.eye(6)[part], (len(states), 1)), np.zeros((3 * len(states), 0))


def complete(numbers: Any, name: str, unit: str | None = None) -> np.ndarray:
    """Return the numbers as an array, or raise a ValueError if one is missing: NaN, infinite, None or masked."""
    try:
        missing = np.ma.getmaskarray(numbers) | ~np.isfinite(np.asarray(numbers, float))
    except (TypeError, ValueError):  # they have units or are not numbers, and `as_numbers` deals with both
        missing = np.array(False)
    if missing.any():
        raise ValueError(
            f"{name} must be finite, but a value is missing{located(first_index(missing))}: leave that measurement out"
        )
    return as_numbers(numbers, name, unit=unit)


def checked_sigma(sigma: Any, shape: tuple[int, ...], name: str, unit: str | None = None) -> np.ndarray:
    """Return `sigma` broadcast to `shape`, or raise a ValueError if it does not fit or is not positive."""
    sigma = complete(sigma, name, unit)
    if (sigma <= 0).any():
        index = first_index(sigma <= 0)
        raise ValueError(f"{name} must be positive, but is {sigma[index]:g}{located(index)}")
    try:
        return np.array(np.broadcast_to(sigma, shape))
    except ValueError:
        hint = ": for one sigma at each time, write sigma[:, None]" * (sigma.shape == shape[:1])
        raise ValueError(f"{name} has shape {sigma.shape}, which does not broadcast to {shape}{hint}") from None


@functools.partial(compiled, static_argnums=0)
def _measured(
    indices: tuple[int, ...], function: UserFunction, values: Array, states: Array, times: Array
) -> tuple[Array, Array]:
    def measure(point: Array, t: Array) -> tuple[Array, Array]:
        numbers = replaced(function, indices, point[6:])(None, point[:3], point[3:6], t)
        return numbers, numbers

    def one(state: Array, t: Array) -> tuple[Array, Array]:
        return jax.jacfwd(measure, has_aux=True)(jnp.concatenate([state, values]), t)[::-1]

    return jax.vmap(one)(states, times)
