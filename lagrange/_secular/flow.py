"""The averaged equations, as a problem for the integrator.

The node and the pericentre of a mean orbit mostly turn at steady rates, and Picard iteration converges over only a few
radians of such a turn. So the unknowns are the mean elements with the initial rates taken out, and a segment spans many
turns.
"""

from collections.abc import Callable
from typing import Any, Self, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from elements.internal import MeanLongitudeSet, mean_motion, rotate
from lagrange_runtime import is_transforming

from .._dynamics.equations import physical_state
from .._dynamics.nbody.group import members
from .._integrate.problem import EPSILON, Problem
from .._integrate.run import Run
from .averaging import mean_rates, short_period
from .conversion import as_set
from .survey import Survey, surveyed
from .theory import Theory
from .torus import Orbit

GRIDS = np.array([[0.0, 0.0], [0.382, 0.293]])
"""The offsets of the usual grid and of the one that checks it, as fractions of a step on each axis. No low multiple of
the second pair is a whole number. A harmonic that the nodes mistake for a constant therefore has different values on
the two grids, and shows up in their difference."""

_PROBE = 0.02
"""Below this e or tan(i/2), a forced term may hide the rate at which the eccentricity or inclination vector turns."""
_FIRST_TURN = 3
"""The radians of secular motion that the first segment tries to span."""
_NOISE = 8 * EPSILON
"""The rounding error of a mean, as a fraction of the largest rate that goes into it."""
_WATCHED_RADIANS = 50.0
"""The longest segment, in radians of the orbit, while an event of the physical state is sought. Such an event may occur
in any revolution, and the search can split one segment only so finely."""
_LEEWAY = 10
"""The error that too few nodes may cause in a segment, in units of `rtol`."""


class Unwound(MeanLongitudeSet):
    """Mean elements with the steady turning taken out: Ω less `node_rate` (t − t0), and ω less `apse_rate` (t − t0)."""

    node_rate: Array = eqx.field(default=0.0, metadata={"chart": True})
    apse_rate: Array = eqx.field(default=0.0, metadata={"chart": True})
    slow_time: Array = eqx.field(default=1.0, metadata={"chart": True})
    """Roughly the time in which the orbit turns or changes by `_FIRST_TURN` radians. The first segment tries it."""
    noise: Array = eqx.field(default=0.0, metadata={"chart": True})
    """The rounding error of the rates, divided by the mean motion."""

    @classmethod
    def starting(cls, theory: Theory, at: Orbit, found: Survey, shape: tuple[int, ...]) -> Self:
        """The elements at the start of a run, with the rates of turning that are to be taken out.

        These rates are averaged over two probe orbits. In the probes, f is set to ±`_PROBE` if e is smaller than that,
        and h is set likewise if tan(i/2) is, so that the forced terms cancel.

        Planets under their mutual pulls alone are all given one rate, so that their equations do not depend on time.
        """
        xp = jnp if is_transforming() else np
        fixed = jax.lax.stop_gradient(at) if is_transforming() else at
        (a, f, g, h, k, longitude), sides = xp.moveaxis(fixed.z, -1, 0), np.array([_PROBE, -_PROBE])[:, None, None]
        f, h = (xp.where(xp.hypot(x, y) < _PROBE, sides, x) for x, y in ((f, g), (h, k)))
        probes = xp.stack(xp.broadcast_arrays(a, f, g, h, k, longitude), axis=-1).reshape(-1, *at.z.shape[1:])
        if is_transforming() or (probes[: len(at.z)] != at.z).any():
            found = surveyed(theory, Orbit(probes, xp.tile(fixed.sense, (2, 1)), xp.tile(fixed.t, 2)))
        else:
            found = found._replace(drift=np.tile(found.drift, (2, 1, 1)), largest=np.tile(found.largest, 2))
        da, df, dg, dh, dk, _ = xp.moveaxis(xp.nan_to_num(found.drift).reshape(2, *at.z.shape), -1, 0)
        apse, node = (
            ((x * dy - y * dx) / (x**2 + y**2)).mean(axis=0) for x, y, dx, dy in ((f, g, df, dg), (h, k, dh, dk))
        )
        pace = abs(xp.array([da / a, df, dg, dh, dk])).max(axis=(0, 1)) + abs(apse) + abs(node)
        if theory.bodies > 1 and not theory.system.terms:
            apse, node = apse.mean(axis=-1, keepdims=True) + 0 * apse, 0 * node
        largest = xp.broadcast_to(xp.nan_to_num(found.largest).reshape(2, -1, 1).max(axis=0), a.shape)
        chart = {"node_rate": at.sense * node, "apse_rate": apse - node, "slow_time": _FIRST_TURN / (pace + 1e-100)}
        fields = vars(as_set(at.z, at.sense)) | chart | {"noise": _NOISE * largest}
        return jax.tree.map(lambda leaf: leaf.reshape(shape), cls._unchecked(**fields))

    def wound(self, elapsed: Array) -> Self:
        """The elements with the turning of the time `elapsed` put back in. A negative time takes it out."""
        node = self.sense * self.node_rate * elapsed
        apse = node + self.apse_rate * elapsed
        (f, g), (h, k) = rotate(self.f, self.g, apse), rotate(self.h, self.k, node)
        return self._replace(f=f, g=g, h=h, k=k, mean_longitude=self.mean_longitude + apse)

    def unwound_rates(self, elapsed: Array, rates: Array) -> Array:
        """Convert `rates` of the true mean elements to rates of these ones. The elements are on the last axis."""
        da, df, dg, dh, dk, d_longitude = jnp.moveaxis(rates, -1, 0)
        node_rate = self.sense * self.node_rate
        apse_rate = node_rate + self.apse_rate
        (df, dg), (dh, dk) = rotate(df, dg, -apse_rate * elapsed), rotate(dh, dk, -node_rate * elapsed)
        turned = df + apse_rate * self.g, dg - apse_rate * self.f, dh + node_rate * self.k, dk - node_rate * self.h
        return jnp.stack([da, *turned, d_longitude - apse_rate], axis=-1)

    def orbit(self, t0: Array, t: Array) -> Orbit:
        """The true mean elements at the time `t`, for a run that began at `t0`."""
        return Orbit(self.wound(t - t0).as_vector().reshape(-1, 6), self.sense.reshape(-1), t)


def unwound(x: Any) -> Unwound:
    """The elements that the integrator carries, with an axis for the bodies if there are several."""
    return cast(Unwound, members(x))


class AveragedProblem(Problem):
    """The averaged equations of a `theory`. No segment may span more than `most_radians` of the quickest orbit."""

    theory: Theory
    most_radians: float = eqx.field(static=True)

    def rates(self, x: Any, t: Array) -> Array:
        """The whole rates, averaged on two grids. They are NaN where these disagree, because the nodes are too few.

        Only a solver of the user's choice calls this. The default one checks the nodes itself, at less cost.
        """
        usual, shifted = jax.lax.map(lambda offsets: self.perturbed_rates(x, t, offsets), GRIDS)
        coarse = self.coarseness(x, usual - shifted, unwound(x).slow_time.min()) > 1
        return (usual + x._keplerian_rates(self.system.mu, t)) * jnp.where(coarse, jnp.nan, 1.0)

    def perturbed_rates(self, x: Any, t: Array, offsets: Array) -> Array:
        """The rates of the `Unwound` elements less the mean motion, averaged on the grid with these `offsets`."""
        own = unwound(x)
        rates = mean_rates(self.theory, own.orbit(self.t0, t), offsets)
        return own.unwound_rates(t - self.t0, rates.reshape(*own.shape, 6)).ravel()

    def coarseness(self, x: Any, difference: Array, duration: Array) -> Array:
        """The error that the `difference` of the rates on two grids causes in `duration`, divided by what is allowed.

        Above 1, the average needs more nodes.
        """
        own = unwound(x)
        rounding = (own.noise * mean_motion(own.a, self.system.mu))[..., None]
        error = (abs(difference.reshape(*own.shape, 6)) / scales(own) - rounding) * duration
        return error.max() / (_LEEWAY * self.rtol)

    def at_nodes(self, fn: Callable[..., Array], *rows: Any) -> Array:
        return jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows)

    @property
    def breakpoints(self) -> list[Any]:
        """Only the breakpoints in time. A surface is crossed in each revolution, and so is averaged over."""
        return [each for each in super().breakpoints if not callable(each)]

    @property
    def skips_revolutions(self) -> bool:
        return True


class AveragedRun(Run):
    """The settings of a run of the averaged equations.

    `theory` is stored without its system and its gauge, since the run already holds them. Events of the physical state
    need the short-period terms, and `sizes_of_terms` then gives the numbers of nodes for those. Otherwise it is None.
    """

    theory: Theory
    sizes_of_terms: tuple[int, ...] | None = eqx.field(static=True)

    def problem(self, span: Array) -> Problem:
        most = np.inf if self.sizes_of_terms is None else _WATCHED_RADIANS
        return AveragedProblem(**vars(super().problem(span)), theory=self._theory, most_radians=most)

    def observed(self, x: Any, t: Array) -> tuple[State, State]:
        at, mu = unwound(x).orbit(self.t0, t), self.system.mu

        def conic(z: Array) -> State:
            return as_set(z.reshape(*mu.shape, 6), at.sense.reshape(mu.shape)).to_state(mu)

        if self.sizes_of_terms is None:
            return conic(at.z), conic(at.z)
        terms = short_period(self._theory._replace(sizes=self.sizes_of_terms), at)
        return conic(at.z), physical_state(self.system, self.gauge, conic(at.z + terms), t)

    @property
    def _theory(self) -> Theory:
        return self.theory._replace(system=self.system, gauge=self.gauge)


def scales(x: MeanLongitudeSet) -> Array:
    """The size of a change of order one in each element, with the elements on the last axis."""
    one, tilt = jnp.ones_like(x.a), (1 + x.h**2 + x.k**2) / 2
    return jnp.stack([x.a, one, one, 2 * tilt, 2 * tilt, one], axis=-1)
