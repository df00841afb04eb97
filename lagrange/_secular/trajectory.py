"""The result of an averaged run. Its mean elements and its positions are computed on first use."""

import dataclasses
import functools
import math
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, TurnedEquinoctial
from gauges import Gauge
from lagrange_runtime import Module, compiled, is_transforming

from .._dynamics.equations import physical_state
from .._dynamics.nbody.group import grouped
from .._integrate.recorder import Sample
from .._integrate.run import Outcome, Run, Start
from .._integrate.winding import TURN
from .._propagation.trajectory import Trajectory, assemble, unturned
from .conversion import as_set
from .flow import unwound
from .mean_elements import transform
from .resolution import resolved, thinned, trusted
from .theory import Theory
from .torus import Orbit

Set = TypeVar("Set", bound=ElementSet)

_RESTORED = ("position", "velocity", "elements", "_start", "_table")
"""The fields of a trajectory that need the short-period terms."""


class MeanMotion(Module):
    """The raw result of an averaged run, from which a `MeanTrajectory` computes its fields.

    Attributes:
        orbits: The mean elements of each orbit at t0 and then at each output time, all along one axis.
        turns: The whole turns that the angles lack, as in a `Sample`, with axes for the orbits and the times.
        guides: Continuous values of Ω, ω and the mean anomaly, with the same two axes.
        accuracy: A factor for the short-period terms. It is NaN if they had too few nodes under a JAX transformation.
        unresolved: If the theory's sizes are too small for those terms, the orbits to which they must still be adapted.
    """

    theory: Theory
    orbits: Orbit
    turns: Array
    guides: Array
    accuracy: Any
    unresolved: Orbit | None
    nodes: Any = eqx.field(static=True)
    elements: type[ElementSet] | None = eqx.field(static=True)
    label: Label = eqx.field(static=True)


class MeanTrajectory(Trajectory):
    """The `Trajectory` that `propagate_mean` returns, which also holds the mean elements.

    Its `position`, `velocity` and `elements` include the short-period terms. These are computed when they are first
    needed, so reading only `mean` is cheap.

    Attributes:
        mean: The mean elements at each time, in the same element set as `elements`.
        error: For each orbit, the estimated relative error of the mean rates, as in `SecularRates.error`. It is the
            largest of the values at the two ends of the run, and where a, e and i are extreme.
        resonant_angle: The combination of the mean phases that `resonance` names, at each time, or None. It is
            continuous, starts between −π and π, and includes no longitude of a pericentre or of a node.
        mean_mu: The μ to which the mean elements refer. It is the system's μ, changed by any force that falls as 1/r².
    """

    mean: Any
    _mean_path: Trajectory = eqx.field(repr=False)
    error: Any = eqx.field(default=None, kw_only=True)
    resonant_angle: Any = eqx.field(default=None, kw_only=True)
    mean_mu: Any = eqx.field(default=None, kw_only=True)
    _motion: Any = eqx.field(default=None, kw_only=True, repr=False)

    _is_averaged = True

    def to(self, elements: type[Set], gauge: Gauge | None = None) -> Set:
        return Trajectory(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Trajectory)}).to(elements, gauge)

    def mean_to(self, elements: type[Set]) -> Set:
        """Return the mean elements in another element set, with continuous angles."""
        return self._mean_path.to(elements).with_label(self._motion.label)

    def gauge_drift(self) -> Array:
        raise ValueError(
            "an averaged run integrates no instantaneous elements, so it has no gauge drift: use propagate"
        )

    def __getattr__(self, name: str) -> Any:
        """Compute a field on first use. Python calls this only for an attribute that has not been filled in yet."""
        if name in ("mean", "_mean_path") and self._motion:
            found = self._mean_fields()
        elif name in _RESTORED and self._motion:
            path = self._path(self._run, self._terms())._checked()
            found = {field: getattr(path, field) for field in _RESTORED}
        else:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        if not is_transforming():
            vars(self).update(found)
        return found[name]

    def _completed(self) -> "MeanTrajectory":
        """A copy with every field filled in, as a result that leaves a JAX transformation must be."""
        whole = self._path(self._run, self._terms())
        return self._replace(**self._mean_fields(), **{field: getattr(whole, field) for field in _RESTORED})

    def _mean_fields(self) -> dict[str, Any]:
        motion = self._motion
        path = self._path(self._run._replace(system=motion.theory.system), np.zeros(motion.orbits.z.shape))
        return {"mean": path.elements.with_label(motion.label), "_mean_path": path}

    def _terms(self) -> Array:
        """The short-period terms of every orbit, at t0 and at each output time."""
        motion = self._motion
        theory, orbits, accuracy = motion.theory, motion.orbits, motion.accuracy
        if motion.unresolved is not None:
            quiet = is_transforming() or bool(np.any(self.status))
            theory, found, rough = resolved(theory, motion.unresolved, motion.nodes, periodic=True, quiet=quiet)
            theory, accuracy = thinned(theory, found, motion.nodes), trusted(rough)
        terms = transform(theory, orbits, inverse=False) * accuracy
        if is_transforming():
            return terms
        lost = np.isfinite(orbits.z.sum(axis=(1, 2))) & np.isnan(terms).any(axis=(1, 2))
        if lost.any():
            raise ValueError(
                f"at t = {orbits.t[lost.argmax()]:.9g} the short-period terms are not finite, or unbind the orbit: the "
                "perturbation is too strong to average there. Only .mean is available: for positions, use propagate"
            )
        return terms

    def _path(self, run: Run, terms: Any) -> Trajectory:
        """The plain `Trajectory` of the mean elements with these `terms` added."""
        motion = self._motion
        rows = motion.orbits.z + terms, motion.orbits.sense, motion.turns, motion.guides
        start, table = _table(self.status.shape, run.system, run.gauge, motion.theory.system.mu, *rows, run.t0)
        path = assemble(run, self._initial, self.times, Outcome(start, table, self.status))
        if motion.elements is not None:
            return path._replace(elements=path.to(motion.elements))
        return path if is_transforming() else path._replace(elements=unturned(path.elements))


@compiled
def mean_rows(outcome: Outcome, times: Array, t0: Array) -> tuple[Orbit, Array, Array]:
    """Read the `orbits`, `turns` and `guides` of a `MeanMotion` from the integrator's output."""
    count, times = math.prod(outcome.status.shape), jnp.append(t0, times)

    def row(like: Any, flat: Array, t: Array) -> tuple[Orbit, Array, Array]:
        sample = Sample.from_row(flat, like)
        x, turns, guide = unwound(sample.x), sample.turns.reshape(-1, 6), sample.guide.reshape(-1, 3)
        at, node, apse = x.orbit(t0, t), guide[:, 0] + x.node_rate * (t - t0), guide[:, 1] + x.apse_rate * (t - t0)
        anomaly = at.z[:, 5] + TURN * turns[:, 5] - apse - at.sense * node
        return at, turns, jnp.column_stack([node, apse, anomaly])

    def orbit(start: Start, table: Array) -> tuple[Orbit, Array, Array]:
        at, turns, guides = jax.vmap(row, (None, 0, 0))(start.x, jnp.vstack([start.row, table]), times)
        return at, turns, guides - np.array([0, 0, TURN]) * jnp.round(guides[0] / TURN)

    rows = jax.tree.map(lambda leaf: leaf.reshape(count, *leaf.shape[outcome.status.ndim :]), outcome)
    at, turns, guides = jax.vmap(orbit)(rows.start, rows.table)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), at), turns, guides


@compiled
def resonant_angle(theory: Theory, orbits: Orbit, turns: Array) -> Array:
    """The resonant combination of the mean phases at each output time, of shape (orbit, time)."""
    phases = jnp.hstack(
        [orbits.z[..., 5] + TURN * turns.reshape(orbits.z.shape)[..., 5], jax.vmap(theory.angles)(orbits.t)]
    )
    angle = (phases @ np.array(theory.resonance, float)).reshape(turns.shape[:2])
    return (angle - TURN * jnp.round(angle[:, :1] / TURN))[:, 1:]


@functools.partial(compiled, static_argnums=0)
def _table(
    shape: tuple[int, ...], system: Any, gauge: Gauge, mean_mu: Array, z: Array, sense: Array, *rest: Array
) -> tuple[Start, Array]:
    """Make the start and the output table that `assemble` expects, from the elements `z` about `mean_mu`.

    They are what an integration of `TurnedEquinoctial` elements about the system's own μ would have recorded.
    """
    (turns, guides, t0), mu = rest, system.mu
    rows = (*turns.shape[:2], *mu.shape)
    own = as_set(z.reshape(*rows, 6), sense.reshape(rows))
    longitude, ratio = jax.vmap(lambda x: x.true_longitude)(own._reshape(-1)).reshape(rows), mean_mu / mu
    f, g = ratio * own.f + (ratio - 1) * jnp.cos(longitude), ratio * own.g + (ratio - 1) * jnp.sin(longitude)
    x = TurnedEquinoctial(ratio * own.a * own.eta**2, f, g, own.h, own.k, longitude, own.sense)

    def flattened(x: TurnedEquinoctial, turns: Array, guide: Array) -> Array:
        return Sample(grouped(x, mu), turns.ravel(), 0 * turns.ravel(), guide.reshape(*mu.shape, 3)).flattened()

    def started(x: TurnedEquinoctial, turns: Array, row: Array) -> Start:
        whole = x.with_vector(x.as_vector() + TURN * turns.reshape(*mu.shape, 6))
        return Start(physical_state(system, gauge, x.to_state(mu), t0), grouped(whole, mu), row)

    table = jax.vmap(jax.vmap(flattened))(x, turns, guides)
    start = jax.vmap(started)(jax.tree.map(lambda leaf: leaf[:, 0], x), turns[:, 0], table[:, 0])
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), (start, table[:, 1:]))
