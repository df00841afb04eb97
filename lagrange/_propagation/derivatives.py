"""The derivatives of a run with respect to its start and its parameters, for fits and covariances."""

import functools
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from elements import State
from gauges import Osculating
from lagrange_runtime import compiled

from .._dynamics.parameters import replaced
from .._dynamics.system import System
from .._integrate.run import Run
from .._integrate.transformations import run_transformed
from .execute import checked_run
from .trajectory import assemble


class MeasurementAddress(str):
    """The address of a fitted parameter that belongs to a measurement, so that no orbit depends on it.

    It knows how many rows it has in the fit's covariance, which can therefore be propagated whole.
    """

    size: int

    def __new__(cls, address: str, size: int = 1) -> Self:
        (own := super().__new__(cls, address)).size = size
        return own


def states_and_jacobian(
    system: System,
    indices: tuple[int, ...],
    unknowns: np.ndarray,
    times: np.ndarray,
    t0: Any,
    rtol: Any,
    max_steps: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """The physical states at `times`, of shape (T, 6), and their derivatives with respect to `unknowns`, (T, 6, n).

    The n unknowns are the position and the velocity at `t0`, and then the values of those leaves of `system` that
    `indices` lists. Times that the run does not reach get NaN.
    """
    start, osculating = State._unchecked(position=unknowns[:3], velocity=unknowns[3:6], label=None), Osculating()
    for elements in (None, State):  # the Cartesian set serves the motion that is too nearly radial for the default
        run, _ = checked_run(system, start, times, elements, osculating, osculating, t0, rtol, None, max_steps)
        jacobian, states = map(np.asarray, _differentiated(indices, run, unknowns, times))
        if np.isfinite(states).all():
            break
    return states, jacobian


@functools.partial(compiled, static_argnums=0)
def _differentiated(indices: tuple[int, ...], run: Run, unknowns: Array, times: Array) -> tuple[Array, Array]:
    def states(unknowns: Array) -> tuple[Array, Array]:
        own = run._replace(system=replaced(run.system, indices, unknowns[6:]))
        start = State(unknowns[:3], unknowns[3:6])
        path = assemble(own, start, times, run_transformed(own, start, times))
        vectors = State(path.position, path.velocity).as_vector()
        return vectors, vectors

    return jax.jacfwd(states, has_aux=True)(unknowns)
