"""`propagate_covariance`, and the Gaussian clouds of orbits that it gives."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import AlternateEquinoctial, ElementSet, State
from elements.internal import first_index, located, unsuitable
from gauges import Energy, Gauge, Osculating
from lagrange_runtime import as_numbers, compiled, is_transforming

from .._dynamics.arguments import require, require_gauge, require_set
from .._dynamics.diagnosis import is_singular
from .._dynamics.equations import conic_state, physical_state
from .._dynamics.parameters import leaf_indices, with_factors
from .._dynamics.system import System
from .._propagation.derivatives import MeasurementAddress, states_and_jacobian
from .._propagation.trajectory import Trajectory
from .matrices import square_root

_FLAT = 1e-12
"""The least ratio of a cloud's thinnest axis to its longest, in correlations. A thinner axis is rounding error."""


def propagate_covariance(
    path: Trajectory,
    covariance: Any,
    *,
    elements: type[ElementSet] = AlternateEquinoctial,
    gauge: Gauge = Energy(),
    parameters: Iterable[str] = (),
) -> "Uncertainty":
    """Carry the covariance of the position and the velocity at `t0` along `path`, linearly in a set and a gauge.

    The set and the gauge decide how long the cloud of possible orbits stays Gaussian, and so how long the covariance is
    valid. The defaults suit any ellipse except at i = 180°. For other orbits, choose `TurnedEquinoctial` or `State`.

    Args:
        path: The most likely orbit, from `propagate` in any set and gauge.
        covariance: A symmetric, positive semi-definite matrix: 6×6, or larger by the rows of the `parameters`.
        elements: The set in which the cloud is taken to be Gaussian.
        gauge: The gauge of those elements. Its Φ is computed with the most likely values of the parameters.
        parameters: The addresses of uncertain parameters of the system, in the order of their rows. For a fit's
            covariance, pass the fit's `parameters`; those that belong to its measurements do not move the orbit.
    """
    require(path, Trajectory, "path", "a Trajectory, as propagate returns")
    if path._is_averaged:
        raise ValueError("this trajectory is averaged: use propagate")
    if is_transforming() or np.ndim(path.status) or not isinstance(path.system, System):
        raise ValueError("propagate_covariance takes one orbit of a System, outside jit, vmap and grad")
    addresses, system = [parameters] if isinstance(parameters, str) else list(parameters), with_factors(path.system)
    fitted = {address: address for address in getattr(covariance, "addresses", ())}
    addresses = [fitted.get(address, address) if isinstance(address, str) else address for address in addresses]
    indices = leaf_indices(system, [address for address in addresses if not isinstance(address, MeasurementAddress)])
    values = [np.ravel(jax.tree.leaves(system)[index]) for index in indices]
    sizes, moves_orbit = (len(value) for value in values), [True] * 6
    for address in addresses:
        moves_orbit += [False] * address.size if isinstance(address, MeasurementAddress) else [True] * next(sizes)
    root = square_root(covariance, len(moves_orbit))[moves_orbit]
    mean, conversion = _description(path, elements, gauge)

    run, start, times = path._run, path._start.state, np.asarray(path.times)
    unknowns = np.hstack([start.position, start.velocity, *values])
    _, jacobian = states_and_jacobian(system, indices, unknowns, times, run.t0, run.rtol, run.max_steps)
    if (lost := ~np.isfinite(jacobian).all(axis=(1, 2))).any():
        raise ValueError(
            f"the derivatives of the orbit are not finite at t = {times[lost][0]:.9g}: check those of the perturbation"
        )
    return Uncertainty(path, mean, gauge, jacobian @ root, conversion)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """A Gaussian cloud of orbits at each time of a path, in one set and gauge. `propagate_covariance` makes it.

    Attributes:
        path: The orbit at the cloud's centre.
        mean: The elements of that orbit at each time.
        gauge: The gauge of those elements.
    """

    path: Trajectory
    mean: ElementSet
    gauge: Gauge

    _root: np.ndarray
    """A square root of the Cartesian covariance at each time. It keeps the digits of the cloud's thin directions."""
    _conversion: np.ndarray
    """The derivatives of the elements with respect to the physical state."""

    @property
    def times(self) -> np.ndarray:
        """The times of the path."""
        return np.asarray(self.path.times)

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the elements at the T times, of shape (T, 6, 6), or (T, 7, 7) for a set of seven."""
        root = self._conversion @ self._root
        return root @ root.swapaxes(1, 2)

    def to(self, elements: type[ElementSet], gauge: Gauge | None = None) -> "Uncertainty":
        """The covariance converted linearly to another set and gauge, in which the cloud is then taken to be Gaussian.

        With no `gauge` the present one is kept, except that `to(State)` gives the position and the true velocity.
        """
        if gauge is None:
            gauge = Osculating() if elements is State else self.gauge
        mean, conversion = _description(self.path, elements, gauge)
        return Uncertainty(self.path, mean, gauge, self._root, conversion)

    def sample(self, count: int, index: int = -1, seed: Any = None) -> State:
        """Draw `count` physical states from the cloud at `times[index]`. The same `seed` gives the same states."""
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise ValueError(f"count must be a positive whole number, not {count!r:.60}")
        centre, root, t = self._at(index)
        offsets = np.random.default_rng(seed).standard_normal((count, root.shape[1])) @ root.T
        vectors = np.asarray(_states(self.path.system, self.gauge, centre, offsets, t))
        if lost := np.count_nonzero(~np.isfinite(vectors).all(axis=1)):
            raise ValueError(
                f"at t = {t:.9g} the cloud is too wide for {self._name}: {lost} of {count} samples are not orbits. Use "
                "a set that is regular throughout the cloud, such as Equinoctial or State, in the osculating gauge"
            )
        return State(vectors[:, :3], vectors[:, 3:], label=Osculating().label)

    def distance(self, states: Any, index: int = -1) -> np.ndarray:
        """The Mahalanobis distances of physical `states` from the centre at `times[index]`, in standard deviations.

        Over the true cloud, the squared distances have the mean 6 for as long as the covariance is valid. `states` is a
        `State` or osculating elements, with any leading axes, or an array with the position and the velocity on its
        last axis.
        """
        centre, root, t = self._at(index)
        vectors = _vectors(states, self.path.system, t)
        found = _offsets(self.path.system, self.gauge, centre, vectors.reshape(-1, 6), t)
        offsets, turn = np.asarray(found[0]), np.asarray(found[1])
        if (lost := ~np.isfinite(offsets).all(axis=1)).any():
            where = located(first_index(lost.reshape(vectors.shape[:-1])))
            raise ValueError(f"a state{where} has no {self._name} beside the cloud's: measure it with to(State)")
        scales = np.linalg.norm(root, axis=1)
        scales = np.where(scales > 0, scales, 1.0)
        axes, lengths, _ = np.linalg.svd(root / scales[:, None])
        if not lengths[5] > _FLAT * lengths[0]:
            raise ValueError(
                "the covariance is singular, so no distance is defined: give every direction some variance"
            )
        whitening = axes[:, :6] / lengths[:6] / scales[:, None]
        offsets, turn = offsets @ whitening, turn @ whitening
        if turn.any():  # a long cloud winds round the orbit, and each state belongs to the turn that is nearest
            offsets = offsets - np.round(offsets @ turn / (turn @ turn))[:, None] * turn
        return np.linalg.norm(offsets, axis=1).reshape(vectors.shape[:-1])

    def plot(self, axes: Any = None, **options: Any) -> Any:
        """Draw a sample of the cloud, and return the Matplotlib figure. See `lagrange.plot.cloud`."""
        from .. import plot

        return plot.cloud(self, axes, **options)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.covariance, dtype)

    def __repr__(self) -> str:
        return f"Uncertainty({len(self.times)} times, {self._name})"

    @property
    def _name(self) -> str:
        return f"{type(self.mean).__name__} elements in the {self.gauge.name} gauge"

    def _at(self, index: int) -> tuple[ElementSet, np.ndarray, np.ndarray]:
        """The centre, a square root of the covariance, and the time."""
        count = len(self.times)
        if not isinstance(index, int | np.integer) or not -count <= index < count:
            raise ValueError(f"index must be a whole number that picks one of the {count} times, not {index!r:.60}")
        centre = jax.tree.map(lambda leaf: np.asarray(leaf)[index], self.mean).with_label(None)
        return centre, self._conversion[index] @ self._root[index], np.asarray(self.times[index])


def _description(path: Trajectory, elements: type[ElementSet], gauge: Gauge) -> tuple[ElementSet, np.ndarray]:
    """The path's elements, and their derivatives with respect to its physical states."""
    require_set(elements)
    require_gauge(gauge)
    mean, states = path.to(elements, gauge), np.hstack([path.position, path.velocity])
    conversion = np.asarray(_conversions(elements, path.system, gauge, states, path.times))
    if (lost := ~np.isfinite(conversion).all(axis=(1, 2))).any():
        (k,), mu = first_index(lost), path.system.mu
        cause = unsuitable(elements, mean[k].to_state(mu, path.times[k]), mu)
        raise ValueError(f"there is no covariance at t = {path.times[k]:.9g}: {cause}")
    return mean, conversion


def _vectors(states: Any, system: Any, t: np.ndarray) -> np.ndarray:
    if isinstance(states, ElementSet):
        if states.label and (states.label.mean or states.label.gauge != Osculating.name):
            raise ValueError(f"states holds {states.label}, but must be physical, such as path.state(index)")
        states = states if isinstance(states, State) else states.to_state(system.mu, t)
        states = np.concatenate(np.broadcast_arrays(states.position, states.velocity), axis=-1)
    if (vectors := as_numbers(states, "states")).shape[-1:] != (6,):
        raise ValueError(f"states must be a State, or have six numbers on its last axis, but has shape {vectors.shape}")
    return vectors


@functools.partial(compiled, static_argnums=0)
def _conversions(elements: type[ElementSet], system: System, gauge: Gauge, states: Array, times: Array) -> Array:
    def one(state: Array, t: Array) -> Array:
        def conic(state: Array) -> tuple[Array, State]:
            own = conic_state(system, gauge, State(state[:3], state[3:]), t)
            return own.as_vector(), own

        moves, own = jax.jacfwd(conic, has_aux=True)(state)
        x = elements.from_state(own, system.mu, t)
        matrix = jax.vmap(lambda move: x._variation(move[:3], move[3:], system.mu, t), 1, 1)(moves)
        return jnp.where(is_singular(x, own, system.mu), jnp.nan, matrix)

    return jax.vmap(one)(states, times)


@compiled
def _states(system: System, gauge: Gauge, centre: ElementSet, offsets: Array, t: Array) -> Array:
    def one(offset: Array) -> Array:
        conic = centre.with_vector(centre.as_vector() + offset).to_state(system.mu, t)
        return physical_state(system, gauge, conic, t).as_vector()

    return jax.vmap(one)(offsets)


@compiled
def _offsets(system: System, gauge: Gauge, centre: ElementSet, states: Array, t: Array) -> tuple[Array, Array]:
    """Return the states' elements minus the centre's, and the change of the elements in one turn of the fast angle.

    Differences of angles are reduced to within half a turn.
    """
    turns = 2 * jnp.pi * centre._periodic()

    def one(state: Array) -> Array:
        x = type(centre).from_state(conic_state(system, gauge, State(state[:3], state[3:]), t), system.mu, t)
        offset = x.as_vector() - centre.as_vector()
        charts = jax.tree.leaves(jax.tree.map(jnp.equal, x.with_vector(centre.as_vector()), centre))
        same_axes = functools.reduce(jnp.logical_and, map(jnp.all, charts))
        return jnp.where(same_axes, offset - turns * jnp.round(offset / (2 * jnp.pi)), jnp.nan)

    return jax.vmap(one)(states), centre._along_fast_angle(turns)
