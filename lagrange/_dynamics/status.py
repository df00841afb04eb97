"""How a run can end."""

from enum import IntEnum
from typing import Any

import jax.numpy as jnp
from jax import Array


class Status(IntEnum):
    """Why a run stopped. For a batch, and inside `jax.jit` and its like, a result holds these as integers."""

    OK = 0
    INVALID_INPUT = 1
    """A start, time or parameter that would have raised a `ValueError` outside a transformation."""
    SINGULAR_ELEMENTS = 2
    """The orbit is outside the set's domain, or so near its edge that half of the digits are lost."""
    INADMISSIBLE_GAUGE = 3
    """I + ∂Φ/∂g is singular, or v = g + Φ could not be solved for g."""
    SINGULAR_MASS_MATRIX = 4
    """The momentum does not determine the velocity."""
    NOT_FINITE = 5
    """The perturbation or the gauge gave NaN or infinity."""
    COLLISION = 6
    """The body fell into the centre, or two bodies of an `NBody` collided."""
    STEP_LIMIT = 7
    """`max_steps` was reached."""
    STALLED = 8
    """The steps became too short to finish: the equations are singular, stiff or noisy."""


def first_status(*cases: tuple[Any, Any], default: Any = Status.OK) -> Array:
    """The status of the first case whose condition holds."""
    status = jnp.asarray(default, dtype=int)
    for condition, chosen in reversed(cases):
        status = jnp.where(condition, jnp.asarray(chosen, dtype=int), status)
    return status
