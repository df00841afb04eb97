"""`secular_rates`, and its breakdown by term."""

import itertools
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from elements.internal import MeanLongitudeSet, first_index, located, map_orbits, mean_motion, unsuitable
from gauges import Gauge, Osculating
from lagrange_runtime import as_array, as_numbers, compiled, is_transforming

from .._dynamics.arguments import require_gauge, require_label, require_system
from .._dynamics.by_field import ByField
from .._dynamics.equations import AnySystem
from .._dynamics.rates import Rates
from . import validity
from .averaging import parts
from .conversion import mean_jacobian, orbits_of
from .error import relative_error, with_later_orders
from .resolution import resolved, trusted
from .survey import mapped
from .theory import Theory
from .torus import Orbit


class SecularRates(Rates):
    """The rates of mean elements, with the part that each term of the perturbation contributes.

    Attributes:
        error: An estimate of what the orders that are left out would add to the rates of (ln a, f, g, h, k), as a
            fraction of the norm of those rates. Above 0.01 there is a `ValidityWarning`.
    """

    _at: Any
    _parts: Array
    _names: tuple[str, ...] = eqx.field(static=True)
    error: Any = eqx.field(default=None, kw_only=True)

    __repr__ = ByField.__repr__

    @property
    def terms(self) -> dict[str, Rates]:
        """The parts of `perturbed`, each computed apart, so that a tiny one keeps its digits beside a large one.

        A first-order part has its term's name, such as "j2". A second-order one is "j2 * j2" or "j2 * schwarzschild".
        A gauge of your own adds the term "gauge", and in an `NBody` the pull of body k is "body k".
        """
        parts = zip(self._names, _by_term(self._parts), strict=True)
        return {name: Rates(self._zeros, part, self.elements, self.label) for name, part in parts}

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
    resonance: Mapping[str, int] | None = None,
    nodes: int | tuple[int | None, int | None] | None = None,
) -> SecularRates:
    """Return the rates of the mean elements `x`, averaged over the orbit, or over every body's orbit in an `NBody`.

    Args:
        system: A `System` or an `NBody`.
        x: Mean elements in `gauge`, of a bound orbit, in a set that has a `fast_angle`.
        t: The time. Whatever is not averaged over is held as it is at this time.
        gauge: The gauge of `x` and of the rates.
        order: The order of the theory in the strength of the perturbation, 1 or 2.
        average_over: The periodic terms to average over as well: a list of their names, or "all". A period, or one
            term or its name, averages the whole perturbation over that one period, from `t` on.
        resonance: A slow combination of the phases to keep, as an integer for each: "orbit" is the mean longitude,
            "body 1" that of a body of an `NBody`, and a periodic term's phase has the term's name. For a geostationary
            orbit it is {"orbit": 1, "gravity_field": -1}. The rates then depend on the fast angle of `x`, and on `t`.
        nodes: The number of quadrature points on the orbit, or a pair that also gives the number for a second phase,
            such as a third body's longitude. By default both grow until the average converges. Under a JAX
            transformation they are 512, or (128, 64) with a second phase, and a result that needed more is NaN.

    >>> from elements import Kepler
    >>> from lagrange import J2, System
    >>> x = Kepler(a=1, e=0.6, i=np.pi / 3, raan=0, argp=0, mean_anomaly=0)
    >>> round(float(secular_rates(System(1, J2(0.01, 0.064)), x).raan), 12)
    -7.5e-05
    """
    require_system(system, x, "x")
    require_gauge(gauge)
    require_label(x, label := Label(gauge.name, mean=True), "x", "gauge")
    validity.require_order(order)
    validity.require_fast_angle(x)
    t, x, eager = as_numbers(t, "t", unit="s"), x.with_label(None), not is_transforming()
    theory = Theory.of(system, gauge, order, average_over, resonance, t, as_window=True)
    system, times = theory.system, t[..., None] if system.mu.ndim else t
    conics = x.to_state(system.mu, times)
    periods = validity.bound_periods(conics, system.mu) if eager else None

    orbits = orbits_of(conics, system.mu, t)
    theory, found, rough = resolved(theory, orbits, nodes, periodic=order == 2)
    own, error = mapped(_parts_and_error, theory, orbits)
    error = with_later_orders(error, found)
    own = own.reshape(*conics.shape, *own.shape[2:]) * trusted(rough)
    keplerian, perturbed, in_set = _in_set(x, system.mu, times, own, orbits.z.reshape(*conics.shape, 6))

    if periods is not None:
        _raise_if_singular(system, type(x), conics, np.asarray(keplerian))
        validity.require_finite(
            own.reshape(len(orbits.t), own.size // max(len(orbits.t), 1)), system, gauge, conics, orbits.t
        )
        system._warn_of_concerns(conics)
        validity.warn_of_limits(theory, periods, found, error)
    names = theory.part_names
    if order == 2:
        names += tuple(map(" * ".join, itertools.combinations_with_replacement(names, 2)))
    error = as_array(error.reshape(conics.shape[: len(conics.shape) - system.mu.ndim]), "error")
    return SecularRates(keplerian, perturbed, type(x), label, x, in_set, names, error=error)


@compiled
def _by_term(parts: Array) -> tuple[Array, ...]:
    return jnp.unstack(parts, axis=-2)


def _parts_and_error(theory: Theory, at: Orbit) -> tuple[Array, Array]:
    return parts(theory, at), relative_error(theory, at)


@compiled
def _in_set(x: ElementSet, mu: Array, t: Array, own: Array, vectors: Array) -> tuple[Array, Array, Array]:
    """Convert rates of Z to the element set of `x`: the Keplerian rates, the perturbed ones, and each part of these.

    `own` holds the parts as rates of Z, and `vectors` holds the values of Z.
    """
    _, f, g, _, _, longitude = jnp.moveaxis(jax.lax.stop_gradient(vectors), -1, 0)

    def one(x: ElementSet, mu: Array, t: Array, anomaly: Array) -> tuple[Array, Array]:
        if x._fast_angle_is_mean:  # the Jacobian is the same all along the orbit, but loses digits at the pericentre
            x = x.with_vector(x.as_vector() + x._along_fast_angle(1 - anomaly))
        z = MeanLongitudeSet.from_state(x.to_state(mu, t), mu)
        matrix = mean_jacobian(x, z, mu, t)
        rates = x._keplerian_rates(mu, t) if x._fast_angle_is_mean else x._along_fast_angle(mean_motion(z.a, mu))
        return rates + 0 * matrix[:, 0], matrix

    keplerian, matrices = map_orbits(one, x, mu, t, longitude - jnp.arctan2(g, f))
    own = own @ jnp.swapaxes(matrices, -1, -2)
    return keplerian, own.sum(axis=-2), own


def _raise_if_singular(system: AnySystem, elements: type[ElementSet], conics: State, keplerian: np.ndarray) -> None:
    if (singular := ~np.isfinite(keplerian).all(axis=-1)).any():
        index = first_index(singular)
        cause = unsuitable(elements, conics[index], jnp.broadcast_to(system.mu, singular.shape)[index])
        raise ValueError(f"there are no rates{located(index)}: {cause}")
