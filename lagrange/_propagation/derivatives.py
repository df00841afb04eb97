"""The derivatives of a run with respect to its start and its parameters, for fits and covariances."""

import functools
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from gauges import Osculating
from lagrange_runtime import compiled, is_transforming, together

from .._dynamics.equations import conic_state, physical_state
from .._dynamics.parameters import replaced
from .._dynamics.system import System
from .._integrate.eager import run_eagerly
from .._integrate.linearised import Linearised, LinearisedRun
from .._integrate.picard import Picard
from .._integrate.recorder import Sample
from .._integrate.run import Run
from .._integrate.transformations import run_transformed
from .execute import checked_run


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
    run, _ = checked_run(
        replaced(system, indices, unknowns[6:]), start, times, None, osculating, osculating, t0, rtol, None, max_steps
    )
    for own, is_default in ((run, True), (run.cartesian(), False)):  # the second serves nearly radial motion
        states, jacobian = map(np.asarray, linearised(own, start, times, indices, stops_when_strained=is_default))
        if np.isfinite(states).all():
            break
    return states, jacobian


@together
def linearised(
    run: Run, start: State, times: Any, indices: tuple[int, ...] = (), *, stops_when_strained: bool = False
) -> tuple[Array, Array]:
    """The states and their Jacobian, as in `states_and_jacobian`, but integrated in the set and gauge of `run`.

    `start` is a physical state. With several bodies, the six values of one body follow those of another.
    """
    leaves = jax.tree.leaves(run.system)
    nodes = max(Picard().nodes, getattr(run.method, "nodes", 0))  # the derivatives are rougher than the orbit
    method = Linearised(nodes, indices, sum(leaves[k].size for k in indices))
    own = LinearisedRun._unchecked(**vars(run) | {"method": method}, stops_when_strained=stops_when_strained)
    if is_transforming():
        outcome = run_transformed(own, start, times)
    else:
        outcome, _ = run_eagerly(own, start, np.asarray(times), lambda fraction: None)
    return _chained(indices, run, start, outcome.start.x, outcome.table, times)


@functools.partial(compiled, static_argnums=0)
def _chained(indices: tuple[int, ...], run: Run, start: State, first: Any, table: Array, times: Array) -> Any:
    """The physical states and their Jacobian, by the chain rule from the coordinates' derivatives in `table`."""
    leaves, size, shape = jax.tree.leaves(run.system), first.as_vector().size, start.as_vector().shape
    parameters = jnp.concatenate([np.zeros(0), *(jnp.ravel(leaves[k]) for k in indices)])

    def opening(vector: Array, parameters: Array) -> Array:
        system = replaced(run.system, indices, parameters)
        conic = conic_state(system, run.gauge, start.with_vector(vector.reshape(shape)), run.t0)
        return jnp.append(run.elements.from_state(conic, system.mu, run.t0).as_vector(), parameters)

    def reading(row: Array, t: Array) -> tuple[Array, Array]:
        sample, derivatives = jnp.split(row, [len(row) - size * len(at_start)])
        x = Sample.from_row(sample, first).x

        def state(vector: Array, parameters: Array) -> tuple[Array, Array]:
            system = replaced(run.system, indices, parameters)
            conic = x.with_vector(vector).to_state(system.mu, t)
            return (physical_state(system, run.gauge, conic, t).as_vector().ravel(),) * 2

        (by_x, by_parameters), found = jax.jacfwd(state, (0, 1), has_aux=True)(x.as_vector(), parameters)
        return found, by_x @ derivatives.reshape(size, -1) @ at_start + by_parameters @ at_start[size:]

    at_start = jnp.hstack(jax.jacfwd(opening, (0, 1))(start.as_vector().ravel(), parameters))
    return jax.vmap(reading)(table, times)
