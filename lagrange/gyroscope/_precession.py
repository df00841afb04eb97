"""The metric, and the instantaneous rates that follow from it."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from elements.internal import first_index, located, map_orbits
from gauges import Osculating
from lagrange_runtime import Module, as_array, as_positive, compiled, is_traced, warn

from .. import constants
from .._dynamics.arguments import require_values
from .._perturbations.base import ValidityWarning
from ..bodies import Body
from ._sources import Source, source_of

_WEAK = 0.01
_ON_THE_SPHERE = 1 - 1e-12


class Precession(NamedTuple):
    """Angular velocities of a spin, in radians per unit time, with the vector on the last axis."""

    geodetic: Array
    lense_thirring: Array

    @property
    def total(self) -> Array:
        """The sum of the geodetic and the Lense-Thirring angular velocities."""
        return self.geodetic + self.lense_thirring


class Field(Module):
    """A source, with the constants γ, α and c of a theory of gravity. The methods take one point at a time."""

    source: Source
    gamma: Array
    alpha: Array
    c: Array

    @classmethod
    def of(cls, body: Body | Source, gamma: Any, alpha: Any, G: Any, c: Any) -> Self:
        gamma, alpha = (
            as_array(value, name, unit="", shape=()) for name, value in (("gamma", gamma), ("alpha", alpha))
        )
        return cls(source_of(body, G=G), gamma, alpha, as_positive(c, "c", unit="m/s"))

    def precession(self, state: State, t: Array) -> Array:
        """Return the geodetic rate (α + 2γ) ∇Φ × V/(2c²) and the Lense-Thirring rate (α + γ) ∇ × U/c², as rows.

        V is the gyroscope's velocity in the inertial frame. Both are NaN inside the reference sphere.
        """
        total = jnp.zeros((2, 3))
        for part in self.source.parts:
            gradient, slopes = jax.jacfwd(part.potentials)(state.position, t)
            curl = jnp.array([slopes[2, 1] - slopes[1, 2], slopes[0, 2] - slopes[2, 0], slopes[1, 0] - slopes[0, 1]])
            total += jnp.array([jnp.cross(gradient, state.velocity + part.origin_velocity(t)), curl])
        factors = jnp.array([[self.alpha / 2 + self.gamma], [self.alpha + self.gamma]]) / self.c**2
        outside = state.position @ state.position >= (_ON_THE_SPHERE * self.source.reference_radius) ** 2
        return factors * total * jnp.where(outside, 1.0, jnp.nan)

    def stretching(self, state: State, t: Array, spin: Array) -> Array:
        """The part of dS/dt that is not a rotation: (γ S dΦ/dt − α [V (S · ∇Φ) + ∇Φ (S · V)]/2)/c², for the spin S."""
        total = jnp.zeros(3)
        for part in self.source.parts:
            (gradient, rate), _ = jax.jacfwd(part.potentials, (0, 1))(state.position, t)
            V = state.velocity + part.origin_velocity(t)
            total += self.gamma * spin * (rate + state.velocity @ gradient)
            total -= self.alpha / 2 * (V * (spin @ gradient) + gradient * (spin @ V))
        return total / self.c**2

    def strength(self, state: State, t: Array) -> Array:
        """The larger of |Φ|/c² and v²/c²."""
        return (
            jnp.maximum(abs(self.source.potentials(state.position, t)[0]), state.velocity @ state.velocity) / self.c**2
        )

    def conic(self, x: ElementSet, t: Array, name: str) -> State:
        """Return the state of osculating elements, on a conic with the gravitational parameter αμ."""
        require_values(x, name)
        if x.label is not None and x.label.gauge != Osculating.name:
            raise ValueError(f"{name} holds {x.label}, whose velocity is not the true one: use path.state(index)")
        return x.with_label(None) if isinstance(x, State) else x.with_label(None).to_state(self.kepler_mu(), t)

    def kepler_mu(self) -> Array:
        mu = self.alpha * self.source.central_mu
        if not is_traced(mu) and not float(mu) > 0:
            raise ValueError("a Kepler orbit needs a central mass, and alpha > 0: add a Body, or give Potentials a mu")
        return mu

    def require_outside(self, distances: Any, what: str) -> None:
        if (inside := np.asarray(distances) < _ON_THE_SPHERE * (radius := float(self.source.reference_radius))).any():
            index = first_index(inside)
            raise ValueError(
                f"{what}{located(index)} is {np.asarray(distances)[index]:.9g} from the centre, inside the body's "
                f"reference sphere of radius {radius:.9g}, where its potentials do not hold. Check the units"
            )


def review(values: Any, strength: Any) -> None:
    """Raise if the values are not finite, and warn if the field is not weak."""
    if not np.isfinite(values).all():
        raise ValueError("the potentials or their derivatives are not finite there: check their domain")
    if (largest := np.nan_to_num(strength).max(initial=0)) > _WEAK:
        warn(
            f"the field is not weak: |Φ|/c² or v²/c² reaches {largest:.2g}, and the formulas are of first order in "
            "them. Check that c is in the units of mu",
            ValidityWarning,
        )


def precession(
    body: Body | Source,
    state: ElementSet,
    gamma: Any = 1,
    alpha: Any = 1,
    *,
    t: Any = 0,
    G: Any = constants.G,
    c: Any = constants.SPEED_OF_LIGHT,
) -> Precession:
    """Return the geodetic and the Lense-Thirring angular velocities of a gyroscope's spin.

    Args:
        body: The source of the field, a `Body` or any `Source`.
        state: The gyroscope's position and true velocity, or a batch of them.
        gamma: Eddington's parameter for the curvature of space, which is 1 in general relativity.
        alpha: Eddington's parameter for the Newtonian potential, which is 1 too.
        t: The time, which matters if the field changes.
        G: Newton's constant, by default in SI units.
        c: The speed of light, by default in SI units.

    >>> over_the_pole = State([0, 0, 2], [0.5, 0, 0])
    >>> precession(Body(mu=1, radius=1, spin=(0, 0, 1)), over_the_pole, G=1, c=10).lense_thirring.round(9).tolist()
    [0.0, 0.0, 0.0025]
    """
    field, t = Field.of(body, gamma, alpha, G, c), as_array(t, "t", unit="s")
    state = field.conic(state, t, "state")
    rates, strength = at_states(field, state, t)
    if not is_traced(rates):
        field.require_outside(np.linalg.norm(state.position, axis=-1), "the position")
        review(rates, strength)
    return Precession(rates[..., 0, :], rates[..., 1, :])


def metric(
    body: Body | Source,
    position: Any,
    gamma: Any = 1,
    alpha: Any = 1,
    *,
    t: Any = 0,
    G: Any = constants.G,
    c: Any = constants.SPEED_OF_LIGHT,
) -> Array:
    """Return the 4 × 4 metric at a position, in the coordinates (ct, x, y, z).

    It is ds² = (1 + 2αΦ/c²) c²dt² − (1 − 2γΦ/c²) dr² + 4(α + γ) U · dr dt/c², where Φ is the body's Newtonian potential
    and U is its vector potential. The keywords are those of `precession`.
    """
    field, place = Field.of(body, gamma, alpha, G, c), State(position, np.zeros(3))
    tensor, strength = _metric(field, place, as_array(t, "t", unit="s"))
    if not is_traced(tensor):
        field.require_outside(np.linalg.norm(place.position, axis=-1), "the position")
        review(tensor, strength)
    return tensor


@compiled
def at_states(field: Field, states: State, t: Array) -> tuple[Array, Array]:
    return map_orbits(lambda state, t: (field.precession(state, t), field.strength(state, t)), states, t)


@compiled
def _metric(field: Field, places: State, t: Array) -> tuple[Array, Array]:
    def one(place: State, t: Array) -> tuple[Array, Array]:
        scalar, vector = (potential / field.c**2 for potential in field.source.potentials(place.position, t))
        cross = 2 * (field.alpha + field.gamma) * vector[None] / field.c
        time, space = 1 + 2 * field.alpha * scalar, (2 * field.gamma * scalar - 1) * jnp.eye(3)
        return jnp.block([[time[None, None], cross], [cross.T, space]]), abs(scalar)

    return map_orbits(one, places, t)
