"""The members of an ensemble: the values that each gives to the quantities that vary."""

import contextlib
import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from lagrange_runtime import as_numbers

_MOST = 10**9
_COPIES = 3
"""The number of copies of the samples that are in memory while they are drawn, checked and stored."""


class Members(NamedTuple):
    """The values of the varied quantities. A grid has an axis for each quantity, and samples have a single axis."""

    values: dict[str, np.ndarray]
    is_grid: bool

    @classmethod
    def of(cls, vary: Mapping[str, Any], units: Mapping[str, str | None], samples: int | None, seed: int) -> Self:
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
        """Return a row of values for each of `count` members from `start` on, or for as many as remain."""
        index = np.arange(start, min(start + count, self.size))
        places = np.unravel_index(index, self.shape) if self.is_grid else [index] * len(self.values)
        return np.column_stack([values[place] for values, place in zip(self.values.values(), places, strict=True)])


def require_room(count: int, drawn: int, each: int, folder: Path | None) -> None:
    """Refuse `count` members of `each` bytes, with `drawn` sampled values in all, if they cannot be held.

    The results go to `folder`, or stay in memory if that is None.
    """
    results, values = count * each, 8 * drawn
    needs = [("of memory", _COPIES * values + (0 if folder else 2 * results), _memory())]
    if folder:
        needs.insert(0, ("on disk", results + values, shutil.disk_usage(folder.parent).free))
    for place, needed, available in needs:
        if needed > available:
            raise ValueError(
                f"the {count:,} members need at least {needed / 1e9:,.1f} GB {place}, but there are only "
                f"{available / 1e9:,.1f} GB: ask for fewer members or fewer times"
                + ("" if folder else ", or stream the results to a folder with out=")
            )


def _memory() -> float:
    """The bytes of memory in the machine, or in the container if that has fewer. Infinite if neither is known."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes)


def require_count(value: Any, name: str) -> None:
    if isinstance(value, bool) or not (isinstance(value, int | np.integer) and 1 <= value <= _MOST):
        raise ValueError(f"{name} must be a whole number from 1 to {_MOST:,}, not {value!r:.40}")
