"""Control of the error of derivatives.

Steps that suit the orbit may not suit its derivative, as with respect to the eccentricity of a circular orbit,
or to the strength of a term that is switched off. So while a run is differentiated, its tangents (the derivatives that
JAX carries forwards with each value) are judged beside its values.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from .problem import EPSILON, Point, Problem

LENIENCE = 100
"""The relative error that is allowed in a derivative, in units of `rtol`."""


def excess(problem: Problem, point: Point, errors: Array, changes: Array, tolerance: Array) -> Array:
    """The size of `errors` divided by their tolerance, or the same for their tangents if that is larger.

    `errors` and `changes` have a row for each unknown. `changes` holds the unknowns at some nodes, and sets the scale.
    """
    moved, rtol = abs(_tangent(changes)).max(axis=1), problem.rtol
    size = jnp.maximum(point.survey.sensitivity * abs(_tangent(point.x.as_vector())), moved * (rtol / tolerance)).max()
    # A derivative may be pure rounding, as is that with respect to a parameter that cancels. This estimate of it holds
    # because `transformations` gives each tangent the size of its operand.
    noise = 64 * EPSILON * (moved + abs(changes).max(axis=1)) + EPSILON * tolerance + 1e-300
    allowed = LENIENCE * size * tolerance * (rtol / problem.accuracy) + noise
    ratios = jnp.maximum(abs(errors) * (1 / tolerance)[:, None], abs(_tangent(errors)) / allowed[:, None])
    return jax.lax.stop_gradient(ratios)


@jax.custom_jvp
def _tangent(x: Array) -> Array:
    """The tangent of `x` under `jax.jvp`, as a value, and otherwise zero. No reverse mode ever enters the loop."""
    return jnp.zeros_like(x)


@_tangent.defjvp
def _reveal(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (tangent,) = tangents
    return jnp.where(jnp.isfinite(tangent), tangent, 0.0), jnp.zeros_like(tangent)
