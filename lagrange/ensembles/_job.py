"""What is computed for one member of an ensemble."""

import hashlib
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet
from lagrange_runtime import ByIdentity, Module, compilation, in_blocks, tracing

from .._dynamics.parameters import addresses, named, unit_of
from .._integrate.run import Run, run_traced
from .._propagation.trajectory import Trajectory, assemble

_BLOCK = 16
_ADDRESS = re.compile(r"(.*?)(?:\[(\d+(?:, ?\d+)*)\])?")


class Target(NamedTuple):
    """One number that a sweep varies, in a field of the start or in a parameter of the system."""

    owner: str | int
    place: tuple[int, ...]
    unit: str | None


def target(address: Any, system: Any, initial: ElementSet) -> Target:
    """Return the `Target` that an address such as "e", "j2.j2" or "position[0]" names."""
    name, numbers = _ADDRESS.fullmatch(" ".join(str(address).split())).groups()  # type: ignore[union-attr]
    known: dict[str, str | int] = {field: field for field in initial.field_names()} | addresses(system)
    owner = named(name, known, "neither the start nor the system has a quantity")
    if isinstance(owner, str):
        shape, unit = np.shape(getattr(initial, owner)), initial._unit(owner) or None
    else:
        shape, unit = np.shape(jax.tree.leaves(system)[owner]), unit_of(system, owner)
    index = tuple(map(int, numbers.split(","))) if numbers else ()
    if len(index) != len(shape) or any(k >= size for k, size in zip(index, shape, strict=True)):
        example = f"{name}[{', '.join('0' * len(shape))}]" if shape else name
        raise ValueError(f"{name} has shape {shape}: name one number of it, as in {example!r}")
    return Target(owner, index, unit)


class Job(Module):
    """The computation for one member. Called with the member's values of the varied quantities, it gives the results.

    It is a pytree, so that an equal job reuses the compiled code.
    """

    run: Run
    initial: ElementSet
    times: Any
    targets: tuple[Target, ...] = eqx.field(static=True)
    measure: ByIdentity = eqx.field(static=True)

    def __call__(self, values: Array) -> dict[str, Array]:
        initial, (leaves, structure) = self.initial, jax.tree.flatten(self.run.system)
        for (owner, index, _), value in zip(self.targets, values, strict=True):
            if isinstance(owner, str):
                initial = initial._replace(**{owner: _with(getattr(initial, owner), index, value)})
            else:
                leaves[owner] = _with(leaves[owner], index, value)
        run = self.run._replace(system=jax.tree.unflatten(structure, leaves))
        path = assemble(run, initial, self.times, run_traced(run, initial, self.times, diagnosed=True))
        return _measured(self.measure.fn, path) | {"status": path.status.astype(np.int8)}

    def chunk(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        with compilation("always"):  # evaluation on NumPy would hold Python's lock, which the threads share
            return in_blocks(self, rows, _BLOCK, integrates=True)

    def digest(self, *arrays: np.ndarray) -> str:
        """Return a hash of all the job's numbers and of `arrays`. It does not cover the code of users' functions."""
        names = type(self.initial).__name__, self.run.elements.__name__, self.run.gauge.name
        digest = hashlib.sha256(repr((names, [each[:2] for each in self.targets])).encode())
        for array in (*jax.tree.leaves(self), *arrays):
            digest.update(np.asarray(array, "<f8").tobytes())
        return digest.hexdigest()


def states(path: Trajectory) -> dict[str, Array]:
    return {"position": path.position, "velocity": path.velocity}


def states_and_elements(path: Trajectory) -> dict[str, Array]:
    return states(path) | {f"element_{name}": getattr(path.elements, name) for name in path.elements._shapes()}


def _with(array: Array, index: tuple[int, ...], value: Array) -> Array:
    chosen = np.zeros(array.shape, bool)
    chosen[index] = True
    return jnp.where(chosen, value, array)


def _measured(measure: Callable[[Trajectory], Any], path: Trajectory) -> dict[str, Array]:
    with tracing("measure"):
        found = measure(path)
    if not (isinstance(found, Mapping) and all(isinstance(name, str) and name.isidentifier() for name in found)):
        raise ValueError(f'measure must return a dict of named arrays, such as {{"e": …}}, not {found!r:.60}')
    if "status" in found:
        raise ValueError("measure returns 'status', which the dataset has anyway: leave it out")
    try:
        return {name: jnp.asarray(value) for name, value in found.items()}
    except TypeError:
        raise ValueError(f"measure must return arrays of numbers, not {found!r:.60}") from None
