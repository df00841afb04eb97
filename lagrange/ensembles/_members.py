"""The members of an ensemble: the values that each gives to the quantities that vary."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from lagrange_runtime import as_numbers

_MOST = 10**9


class Members(NamedTuple):
    """A grid has an axis for each quantity. Samples have one axis, and as many values of each quantity."""

    values: dict[str, np.ndarray]
    is_grid: bool

    @classmethod
    def of(cls, vary: Mapping[str, Any], units: Mapping[str, str | None], samples: int | None, seed: int) -> Self:
        if samples is not None:
            require_count(samples, "samples")
        generator, values = np.random.default_rng(seed), {}
        for name, given in vary.items():
            if hasattr(given, "rvs"):
                if samples is None:
                    raise ValueError(f"{name} is given a distribution: say how many members to draw with samples=")
                given = given.rvs(size=samples, random_state=generator)
            values[name] = as_numbers(given, name, unit=units[name])
            if values[name].ndim != 1 or not len(values[name]) or samples not in (None, len(values[name])):
                wanted = (
                    "a list of values" if samples is None else f"a SciPy distribution or a list of {samples} values"
                )
                raise ValueError(f"{name} must be {wanted}, but has shape {values[name].shape}")
        if (members := cls(values, samples is None)).size > _MOST:
            raise ValueError(f"the grid has {members.size:,} members, and the limit is {_MOST:,}: draw samples instead")
        return members

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(map(len, self.values.values()))
        return lengths if self.is_grid else lengths[:1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rows(self, start: int, count: int) -> np.ndarray:
        """A row of values for each of these members, as far as there are any."""
        index = np.arange(start, min(start + count, self.size))
        places = np.unravel_index(index, self.shape) if self.is_grid else [index] * len(self.values)
        return np.column_stack([values[place] for values, place in zip(self.values.values(), places, strict=True)])


def require_count(value: Any, name: str) -> None:
    if isinstance(value, bool) or not (isinstance(value, int | np.integer) and 1 <= value <= _MOST):
        raise ValueError(f"{name} must be a whole number from 1 to {_MOST:,}, not {value!r:.40}")
