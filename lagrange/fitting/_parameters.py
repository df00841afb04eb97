"""The parameters of a system, addressed as "term.parameter"."""

import difflib
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from .. import System
from .._perturbations.base import Sum, unique_names

_LARGEST = 9
"""Larger arrays are tables, not parameters."""


def with_factors(system: System) -> System:
    """The same system, with the factor of every term as a leaf."""
    return System(system.mu, Sum(system.terms) if system.terms else None, reference=system.reference)


def leaf_indices(system: System, addresses: Sequence[str]) -> tuple[int, ...]:
    """Where each parameter stands among the leaves of `with_factors(system)`. Letter case does not matter."""
    known = _addresses(system)
    folded, indices = {name.casefold(): index for name, index in known.items()}, []
    for address in addresses:
        if (index := known.get(address, folded.get(str(address).casefold()))) is None:
            close = difflib.get_close_matches(str(address), known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
            raise ValueError(f"the system has no parameter {address!r:.60}: {hint}")
        if index in indices:
            raise ValueError(f"the parameter {address!r} is listed twice")
        indices.append(index)
    return tuple(indices)


def replaced(system: System, indices: tuple[int, ...], values: Any) -> System:
    """With these leaves taken from one vector."""
    leaves, structure = jax.tree.flatten(system)
    for index in indices:
        size = leaves[index].size
        leaves[index], values = values[:size].reshape(leaves[index].shape), values[size:]
    return jax.tree.unflatten(structure, leaves)


def _addresses(system: System) -> dict[str, int]:
    names, known = unique_names([term.perturbation.name for term in system.terms]), {"mu": 0}
    for index, (path, leaf) in enumerate(jax.tree.leaves_with_path(system)):
        keys = [str(getattr(key, "name", getattr(key, "key", getattr(key, "idx", key)))) for key in path]
        if (
            keys[0] == "perturbation"
            and np.size(leaf) <= _LARGEST
            and not {"track", "rotation", "breakpoints"} & {*keys}
        ):
            name = "scale" if keys[3:] == ["factor"] else keys[-1]
            if name == "scale" or not name.startswith("_"):
                known[f"{names[int(keys[2])]}.{name}"] = index
    return known
