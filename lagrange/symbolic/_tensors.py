"""Parameters that may be vectors or tensors. Their formulas are far shorter in components on the orbit's own axes."""

import dataclasses
import functools
import itertools
from typing import Any

import numpy as np
import sympy

from ._functions import PARAMETER_RANK
from ._legend import Entry, Legend
from ._orbit import each, turned
from ._values import Value

_MOST_COMPONENTS = 15
"""The most distinct components of a tensor, as in a symmetric one of rank 4. Each takes up to three generators."""


def suffixes(numbers: np.ndarray, letters: str) -> np.ndarray | None:
    """Return the name of each component, such as "xy", or None if the array is not treated as a tensor.

    In a symmetric tensor, the component yx is named "xy" too.
    """
    if set(numbers.shape) != {3}:
        return None
    swaps = itertools.combinations(range(numbers.ndim), 2)
    order: Any = sorted if all(np.array_equal(numbers, numbers.swapaxes(*axes)) for axes in swaps) else list
    names = ["".join(letters[k] for k in order(index)) for index in np.ndindex(numbers.shape)]
    return np.reshape(names, numbers.shape) if len(set(names)) <= _MOST_COMPONENTS else None


@dataclasses.dataclass(eq=False)
class Tensor:
    """A vector or tensor parameter. `symbols` names its components on the inertial axes, with 0 for a zero one."""

    legend: Legend
    name: str
    address: str
    numbers: np.ndarray
    symbols: np.ndarray

    @functools.cached_property
    def inertial(self) -> np.ndarray:
        return self._generators(self.symbols, self.numbers)

    @functools.cached_property
    def projected(self) -> np.ndarray:
        """The components along the ascending node, 90° ahead of it in the orbit's plane, and along the normal."""
        components = self.on_axes(self.legend.orbit.node_axes, "lmh")
        self.legend.orbit.carry(components)
        return components

    @property
    def in_use(self) -> bool:
        return "projected" in vars(self)

    def on_axes(self, axes: np.ndarray, letters: str) -> np.ndarray:
        symbols = each(lambda suffix: sympy.Symbol(f"{self.name}_{suffix}"), suffixes(self.numbers, letters))
        return self._generators(symbols, each(lambda x: x.sample, turned(axes, self.inertial)))

    def _generators(self, symbols: np.ndarray, samples: np.ndarray) -> np.ndarray:
        algebra = self.legend.algebra
        if symbols.ndim == 1:
            length, square = sympy.Symbol(self.name), sum(x**2 for x in self.symbols)
            self.legend.entries[length] = Entry(f"the length of {self.address}", definition=sympy.sqrt(square))
            return np.array(self.legend.vector(list(symbols), list(samples), length))
        pairs = dict(zip(symbols.flat, samples.flat, strict=True)).items()
        made: dict[Any, Value] = {s: algebra.new(x, s, rank=PARAMETER_RANK) for s, x in pairs if s != 0}
        return each(lambda symbol: made.get(symbol, algebra.zero), symbols)
