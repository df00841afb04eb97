"""The parameters of a system, addressed as "term.parameter".

JAX sees a system as a flat list of arrays, which it calls leaves. Here a parameter is known by its index in that list.
"""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from .._perturbations.base import Sum, unique_names

_LARGEST = 9
"""The most entries that a parameter may have. A larger array is taken to be a table of data."""


def with_factors(system: Any) -> Any:
    """The same system, rebuilt so that the factor which multiplies each term is one of its leaves."""
    return system._replace(perturbation=Sum(system.terms) if system.terms else None)


def named(address: Any, known: Mapping[str, Any], complaint: str) -> Any:
    """Look up `address` in `known`, by its exact spelling first and then in any letter case.

    If it is missing, raise a `ValueError` that starts with the `complaint` and suggests a name.
    """
    folded = {name.casefold(): value for name, value in known.items()}
    if (found := known.get(address, folded.get(str(address).casefold()))) is None:
        close = difflib.get_close_matches(str(address), known, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
        raise ValueError(f"{complaint} {address!r:.60}: {hint}")
    return found


def leaf_indices(system: Any, wanted: Sequence[str]) -> tuple[int, ...]:
    """Where each parameter stands among the leaves of `with_factors(system)`. Letter case does not matter."""
    known, indices = addresses(system), []
    for address in wanted:
        index = named(address, known, "the system has no parameter")
        if index in indices:
            raise ValueError(f"the parameter {address!r} is listed twice")
        indices.append(index)
    return tuple(indices)


def replaced(system: Any, indices: tuple[int, ...], values: Any) -> Any:
    """A copy of the system, with the leaves at these `indices` filled in turn from the flat vector `values`."""
    leaves, structure = jax.tree.flatten(system)
    for index in indices:
        size = leaves[index].size
        leaves[index], values = values[:size].reshape(leaves[index].shape), values[size:]
    return jax.tree.unflatten(structure, leaves)


def unit_of(system: Any, index: int) -> str | None:
    """The SI unit of the leaf at this index, or None if it is not known."""
    keys = _keys(jax.tree.leaves_with_path(system)[index][0])
    if keys[0] != "perturbation":
        return "m3/s2"
    return "" if keys[3:] == ["factor"] else system.terms[int(keys[2])].perturbation.units.get(keys[-1])


def addresses(system: Any) -> dict[str, int]:
    """The index among the system's leaves of every parameter, by its address."""
    names = unique_names([term.perturbation.name for term in system.terms])
    known = {"mus" if system.mu.ndim else "mu": 0}
    for index, (path, leaf) in enumerate(jax.tree.leaves_with_path(system)):
        keys = _keys(path)
        if (
            keys[0] == "perturbation"
            and np.size(leaf) <= _LARGEST
            and not {"track", "rotation", "breakpoints"} & {*keys}
        ):
            name = "scale" if keys[3:] == ["factor"] else keys[-1]
            if name == "scale" or not name.startswith("_"):
                known[f"{names[int(keys[2])]}.{name}"] = index
    return known


def _keys(path: Any) -> list[str]:
    return [str(getattr(key, "name", getattr(key, "key", getattr(key, "idx", key)))) for key in path]
