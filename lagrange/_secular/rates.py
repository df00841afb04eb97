"""`secular_rates`, and its breakdown by term."""

import itertools
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from elements.internal import MeanLongitudeSet, first_index, located, map_orbits, mean_motion, unsuitable
from gauges import Canonical, Gauge, GeneralisedLagrange, Osculating
from lagrange_runtime import as_numbers, compiled, is_transforming

from .._dynamics.arguments import require_gauge, require_label, require_system
from .._dynamics.by_field import ByField
from .._dynamics.equations import AnySystem
from .._dynamics.nbody.system import NBody
from .._dynamics.rates import Rates
from .._dynamics.system import System, prepared
from . import validity
from .averaging import Quality, mean_rates
from .conversion import flattened, mean_jacobian, unflattened
from .expansion import Expansion
from .resolution import resolved
from .rings import ring_rates


class SecularRates(Rates):
    """The rates of mean elements, with their breakdown."""

    _at: Any
    _parts: Array
    _names: tuple[str, ...] = eqx.field(static=True)

    __repr__ = ByField.__repr__

    @property
    def terms(self) -> dict[str, Rates]:
        """The parts of `perturbed`, each computed apart, so that a tiny one keeps its digits beside a large one.

        A first-order part has its term's name, such as "j2". A second-order one is "j2 * j2" or "j2 * schwarzschild".
        A gauge of your own adds the term "gauge", and in an `NBody` the pull of body k is "body k".
        """
        zero, parts = jnp.zeros_like(self._keplerian), jnp.moveaxis(self._parts, -2, 0)
        return {
            name: Rates(zero, part, self.elements, self.label) for name, part in zip(self._names, parts, strict=True)
        }

    def plot(self, axes: Any = None, **options: Any) -> Any:
        """Draw each term's rates, and return the Matplotlib figure. See `lagrange.plot.secular_rates`."""
        from .. import plot

        return plot.secular_rates(self, axes, **options)

    def _breakdown(self) -> dict[str, Any]:
        return super()._breakdown() | self.terms


def secular_rates(
    system: AnySystem,
    x: ElementSet,
    *,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    order: int = 1,
    average_over: Any = None,
    nodes: int | None = None,
) -> SecularRates:
    """The rates of the mean elements `x`, averaged over the orbit; for an `NBody`, over every body's.

    Args:
        system: A `System`, or at first order an `NBody`.
        x: Mean elements in `gauge`, of a bound orbit, in a set that has a `fast_angle`.
        t: The time at which a slowly changing perturbation is held.
        gauge: The gauge of `x` and of the rates.
        order: 1 or 2, in the strength of the perturbation.
        average_over: A period of the perturbation, to average over as well, from `t` on. It may be given as the term
            that declares it, or as that term's name.
        nodes: The number of nodes on the orbit. By default it adapts; under a JAX transformation it is 512.

    >>> from elements import Kepler
    >>> from lagrange import J2
    >>> x = Kepler(a=1, e=0.6, i=np.pi / 3, raan=0, argp=0, mean_anomaly=0)
    >>> round(float(secular_rates(System(1, J2(0.01, 0.064)), x).raan), 12)
    -7.5e-05
    """
    require_system(system, x, "x")
    require_gauge(gauge)
    system._adapted(gauge)  # raises if the gauge cannot serve this system
    require_label(x, label := Label(gauge.name, mean=True), "x", "gauge")
    validity.require_order(order)
    validity.require_fast_angle(x)
    if order == 2:
        validity.require_one_body(system, "the second order")
    over, t = None if average_over is None else validity.period_of(average_over, system), as_numbers(t, "t", unit="s")
    system, x, eager = prepared(system, t, t if over is None else t + over), x.with_label(None), not is_transforming()
    t = jnp.asarray(t[..., None] if system.mu.ndim else t)
    conics = x.to_state(system.mu, t)
    periods = validity.bound_periods(conics, system.mu) if eager else None

    names, parts, strength = _own_parts(system, gauge, conics, t, over, int(order), nodes)
    if isinstance(system, NBody):
        mutual, pull = _mutual_parts(system, gauge, conics, nodes)
        names += tuple(f"body {k + 1}" for k in range(len(system.mu)))
        parts, strength = jnp.concatenate([parts, mutual], axis=-2), jnp.maximum(strength, pull)
    keplerian, perturbed, in_set = _in_set(x, system.mu, t, parts)

    if periods is not None:
        _raise_unless_finite(system, gauge, type(x), conics, t, np.asarray(parts), np.asarray(keplerian))
        system._warn_of_concerns(conics)
        validity.warn_of_limits(system, periods, strength, order, over)
    return SecularRates(keplerian, perturbed, type(x), label, x, in_set, names)


def _own_parts(
    system: AnySystem, gauge: Gauge, conics: State, t: Array, over: Any, order: int, nodes: int | None
) -> tuple[tuple[str, ...], Any, Any]:
    """Those of the perturbation and the gauge, of shape (…, parts, 6)."""
    if not (names := Expansion(system, gauge).names):
        return names, np.zeros((*conics.shape, 0, 6)), 0.0
    shared, rows = (system.perturbation, gauge, over), flattened(conics, system.mu, t)
    parts, quality, _ = resolved(_parts_of_orbit, order, nodes, shared, rows, in_time=over is not None)
    if order == 2:
        names += tuple(map(" * ".join, itertools.combinations_with_replacement(names, 2)))
    return names, unflattened(parts, conics.shape), quality.strength.max(initial=0)


def _parts_of_orbit(order: int, sizes: tuple[int, int], shared: Any, row: Any) -> tuple[Array, Quality]:
    (perturbation, gauge, over), (conic, mu, t) = shared, row
    expansion, z = Expansion(System(mu, perturbation), gauge), MeanLongitudeSet.from_state(conic, mu)
    times = t[None] if over is None else t + over * np.arange(sizes[1]) / sizes[1]
    first, second, quality = mean_rates(expansion, np.eye(len(expansion.names)), z, times, order, sizes[0])
    if second is None:
        return first, quality
    j, k = np.triu_indices(len(first))
    return jnp.concatenate([first, (second[j, k] + second[k, j]) / (1 + (j == k))[:, None]]), quality


def _mutual_parts(system: NBody, gauge: Gauge, conics: State, nodes: int | None) -> tuple[Array, Any]:
    count = len(system.mu)
    strengths = system.mus[1:] * (1 - np.eye(count))
    if isinstance(gauge, Canonical | GeneralisedLagrange):  # their equations are per unit reduced mass
        strengths *= (system.mu / system.mus[0])[:, None]
    shape = (*conics.shape, count)
    own, other = conics[..., None]._broadcast(shape), conics[..., None, :]._broadcast(shape)
    rows = *flattened(own, system.mu[:, None]), *flattened(other, system.mu, strengths)
    parts, quality, _ = resolved(ring_rates, 1, nodes, None, rows)
    return unflattened(parts, shape), quality.strength.max(initial=0)


@compiled
def _in_set(x: ElementSet, mu: Array, t: Array, parts: Array) -> tuple[Array, Array, Array]:
    def one(x: ElementSet, mu: Array, t: Array) -> tuple[Array, Array]:
        z = MeanLongitudeSet.from_state(x.to_state(mu, t), mu)
        matrix = mean_jacobian(x, z, mu, t)
        rates = x._keplerian_rates(mu, t) if x._fast_angle_is_mean else x._along_fast_angle(mean_motion(z.a, mu))
        return rates + 0 * matrix[:, 0], matrix

    keplerian, matrices = map_orbits(one, x, mu, t)
    parts = parts @ jnp.swapaxes(matrices, -1, -2)
    return keplerian, parts.sum(axis=-2), parts


def _raise_unless_finite(
    system: AnySystem, gauge: Gauge, elements: type[ElementSet], conics: State, t: Array, parts: Any, keplerian: Any
) -> None:
    if (singular := ~np.isfinite(keplerian).all(axis=-1)).any():
        index = first_index(singular)
        cause = unsuitable(elements, conics[index], jnp.broadcast_to(system.mu, singular.shape)[index])
        raise ValueError(f"there are no rates{located(index)}: {cause}")
    if isinstance(system, NBody):
        parts, t = parts.sum(axis=-3), t[..., 0]
    validity.require_finite(parts.sum(axis=-2), system, gauge, conics, t)
