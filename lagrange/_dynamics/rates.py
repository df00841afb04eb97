"""The exact rates of the elements."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label
from elements.internal import first_index, located, map_orbits
from gauges import Gauge, Osculating
from lagrange_runtime import as_array, compiled, is_traced

from .arguments import require_gauge, require_label, require_system
from .by_field import ByField
from .diagnosis import diagnose, explain, is_singular
from .equations import AnySystem, is_single_valued, physical_state, planetary_equations
from .status import Status
from .system import prepared


class Rates(ByField):
    """The time derivatives of a set's coordinates, each an attribute under its field's name.

    The Keplerian and the perturbed parts are stored apart, so that a tiny effect is not lost in the mean motion.
    """

    _keplerian: Array
    _perturbed: Array
    elements: type[ElementSet] = eqx.field(static=True)
    label: Label = eqx.field(static=True)

    __repr__ = ByField.__repr__

    @property
    def keplerian(self) -> "Rates":
        """The rates of unperturbed motion on the same conic."""
        return Rates(self._keplerian, self._zeros, self.elements, self.label)

    @property
    def perturbed(self) -> "Rates":
        """The part of the rates that is due to the perturbation and the gauge."""
        return Rates(self._zeros, self._perturbed, self.elements, self.label)

    def as_vector(self) -> Array:
        """Return the whole rates as one array, in the order of the set's fields along its last axis."""
        return _added(self._keplerian, self._perturbed)

    @property
    def _zeros(self) -> Array:
        return jax.device_put(np.zeros(self._perturbed.shape))

    def _breakdown(self) -> dict[str, Any]:
        return {"total": self, "keplerian": self.keplerian, "perturbed": self.perturbed}


_added = compiled(jnp.add)


def rates(system: AnySystem, x: ElementSet, t: Any = 0, gauge: Gauge = Osculating()) -> Rates:
    """Evaluate the planetary equations at one point, with no expansion in the size of the perturbation.

    Args:
        system: The centre and the perturbation.
        x: Values of any element set. The rates are those of the same set.
        t: The time.
        gauge: The gauge in which `x` is read, and to which the rates belong.

    Returns:
        The time derivative of each field of `x`, as an attribute of the same name.

    >>> from elements import Kepler
    >>> from lagrange import Force, System
    >>> thrust = System(1, Force(lambda r, v, t: 1e-3 * v))
    >>> round(float(rates(thrust, Kepler(a=1, e=0.6, i=1, raan=0, argp=0, mean_anomaly=0)).a), 12)
    0.008
    """
    require_system(system, x, "x")
    require_gauge(gauge)
    require_label(x, gauge.label, "x", "gauge")
    system, x, t = prepared(system, t), x.with_label(None), as_array(t, "t", unit="s")
    keplerian, perturbed, states = _rates(system, gauge, x, t)
    if not is_traced(perturbed):
        x._check_constraints(system.mu)
        raise_unless_finite(perturbed, system, gauge, x, t)
        system._warn_of_concerns(states)
    return Rates(keplerian, perturbed, type(x), gauge.label)


def raise_unless_finite(values: Array, system: AnySystem, gauge: Gauge, x: ElementSet, t: Array) -> None:
    """Raise a `ValueError` that names the cause, for the first orbit whose rates are not finite."""
    shape = values.shape[: -1 - system.mu.ndim]
    if (finite := np.isfinite(np.asarray(values)).reshape(*shape, -1).all(axis=-1)).all():
        return
    index = first_index(~finite)
    t = jnp.broadcast_to(t, shape)[index]
    conic = x._broadcast(shape + system.mu.shape)[index].to_state(system.mu, t)
    status = Status(int(diagnose(system, gauge, conic, t, 0.0))) or Status.SINGULAR_ELEMENTS
    raise ValueError(f"there are no rates{located(index)}: {explain(status, type(x), gauge, conic, system)}")


@compiled
def _rates(system: AnySystem, gauge: Gauge, x: ElementSet, t: Array) -> Any:
    def one(x: ElementSet, t: Array) -> Any:
        conic = x.to_state(system.mu, t)
        regular = ~is_singular(x, conic, system.mu) & is_single_valued(system, gauge, conic, t)
        keplerian, perturbed = planetary_equations(system, gauge, x, t)
        return keplerian, perturbed * jnp.where(regular, 1.0, jnp.nan), physical_state(system, gauge, conic, t)

    return map_orbits(one, x, t, inner=system.mu.shape)
