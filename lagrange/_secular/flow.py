"""The averaged equations, as a problem for the integrator.

The node and the pericentre of a mean orbit mostly turn at steady rates, and Picard iteration converges over only a few
radians of such a turn. So the unknowns are the mean elements with the initial rates taken out, and a segment spans many
turns.
"""

from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import MeanLongitudeSet, rotate

from .._integrate.picard import Picard
from .._integrate.problem import Point, Problem
from .._integrate.run import Run
from .averaging import mean_rates
from .expansion import Expansion
from .resolution import USABLE


class Unwound(MeanLongitudeSet):
    """Mean elements, with Ω less `node_rate` × (t − t0) and ω less `apse_rate` × (t − t0)."""

    node_rate: Array = eqx.field(default=0.0, metadata={"chart": True})
    apse_rate: Array = eqx.field(default=0.0, metadata={"chart": True})
    slow_time: Array = eqx.field(default=1.0, metadata={"chart": True})
    """Roughly that in which the orbit changes."""

    def wound(self, elapsed: Array) -> Self:
        """With the turns of that time put back, or for a negative one taken out."""
        node = self.sense * self.node_rate * elapsed
        apse = node + self.apse_rate * elapsed
        (f, g), (h, k) = rotate(self.f, self.g, apse), rotate(self.h, self.k, node)
        return self._replace(f=f, g=g, h=h, k=k, mean_longitude=self.mean_longitude + apse)

    def plain(self) -> MeanLongitudeSet:
        return MeanLongitudeSet(self.a, self.f, self.g, self.h, self.k, self.mean_longitude, self.sense)


class AveragedProblem(Problem):
    """The rates are NaN where the nodes are too few."""

    order: int = eqx.field(static=True)
    nodes: int = eqx.field(static=True)

    def rates(self, x: Unwound, t: Array) -> Array:
        z, expansion = x.wound(t - self.t0), Expansion(self.system, self.gauge)
        everything = np.ones((1, len(expansion.names)))
        first, second, quality = mean_rates(expansion, everything, z.plain(), t[None], self.order, self.nodes)
        perturbed = first[0] if second is None else first[0] + second[0, 0]

        def unwound(vector: Array, t: Array) -> Array:
            return z.with_vector(vector).wound(self.t0 - t).as_vector()

        rates = jax.jvp(unwound, (z.as_vector(), t), (perturbed, jnp.ones_like(t)))[1]
        return (rates + x._keplerian_rates(self.system.mu, t)) * jnp.where(quality.roughness[0] < USABLE, 1.0, jnp.nan)

    def at_nodes(self, fn: Callable[..., Array], *rows: Any) -> Array:
        return jax.vmap(fn, in_axes=-1, out_axes=-1)(*rows)

    @property
    def breakpoints(self) -> list[Any]:
        return []

    @property
    def skips_revolutions(self) -> bool:
        return True


class AveragedRun(Run):
    order: int = eqx.field(static=True)
    nodes: int = eqx.field(static=True)

    def problem(self, span: Array) -> Problem:
        return AveragedProblem(**vars(super().problem(span)), order=self.order, nodes=self.nodes)


class SlowPicard(Picard):
    """Starts with a segment on the scale of the secular motion, rather than growing one from the orbit's."""

    def first_control(self, point: Point) -> Any:
        return super().first_control(point)._replace(step=jax.lax.stop_gradient(point.x.slow_time))
