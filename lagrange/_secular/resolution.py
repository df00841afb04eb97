"""Run an average over a batch of orbits, with as many nodes as it needs."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from lagrange_runtime import Module, in_blocks, is_transforming, warn

from .._perturbations.base import ValidityWarning
from .averaging import Quality

SMOOTH = 1e-7
"""The `roughness` that is aimed for."""
USABLE = 3e-5
"""The `roughness` up to which a mean is right to about ten digits."""

LADDER = (128, 1024, 8192)
"""The numbers of nodes that are tried. Each is compiled apart, so there are few."""
_TIME_LADDER = (64, 256, 2048)
_MOST_PLACES = 2**21
_TRACED = 512, 256
_BLOCK = 64


def resolved(
    fn: Callable[..., tuple[Any, Quality]],
    order: int,
    nodes: int | None,
    shared: Any,
    rows: Any,
    *,
    in_time: bool = False,
) -> tuple[Any, Quality, int]:
    """`fn(order, (nodes, times), shared, row)` for each row, and the number of nodes that it took.

    Under a JAX transformation the number cannot adapt, and a result that needed more is NaN.
    """
    if nodes is not None and not (isinstance(nodes, int) and 16 <= nodes <= 2**16):
        raise ValueError(f"nodes must be a whole number from 16 to 65536, or None, not {nodes!r}")
    if is_transforming():
        sizes = nodes or _TRACED[0], _TRACED[1] if in_time else 1
        result, quality = jax.lax.map(lambda row: _trusted(*fn(order, sizes, shared, row)), rows)
        return result, quality, sizes[0]

    ladders = [[nodes] if nodes else list(LADDER), list(_TIME_LADDER) if in_time else [1]]
    while True:
        sizes = ladders[0][0], ladders[1][0]
        result, quality = in_blocks(_Average(fn, order, sizes, shared), rows, _BLOCK)
        worst = np.nan_to_num(quality.roughness).max(axis=0, initial=0)
        finer = [
            ladder[1:] if rough > SMOOTH and ladder[1:] else ladder
            for ladder, rough in zip(ladders, worst, strict=True)
        ]
        if finer == ladders or finer[0][0] * finer[1][0] > _MOST_PLACES:
            break
        ladders = finer
    causes = "is not smooth along the orbit", "is not smooth in time, or does not have the period that is averaged over"
    for cause, size, rough in zip(causes, sizes, worst, strict=True):
        if rough > USABLE:
            warn(
                f"the average on {size} nodes may be wrong by {rough:.0e} of its size: the perturbation {cause}",
                ValidityWarning,
            )
    return result, quality, sizes[0]


def _trusted(result: Any, quality: Quality) -> tuple[Any, Quality]:
    factor = jnp.where((quality.roughness <= USABLE).all(), 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor, result), quality


class _Average(Module):
    fn: Any = eqx.field(static=True)
    order: int = eqx.field(static=True)
    sizes: tuple[int, int] = eqx.field(static=True)
    shared: Any

    def __call__(self, row: Any) -> Any:
        return self.fn(self.order, self.sizes, self.shared, row)
