"""The scales of an orbit at one point, by which errors are weighed and steps are sized."""

import functools
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from elements import ElementSet
from elements.internal import Conic
from lagrange_runtime import Module, compiled

from .._dynamics.nbody.group import Group, separations
from .carrying import Carrying
from .winding import Orientation

_LARGEST_E = 0.9999
"""Beyond this eccentricity the time spent near the apocentre keeps fewer than twelve digits as a function of angle."""
_SAME_RATE = 1e-6
"""The relative difference within which a phase's rate counts as that of the mean or of the true anomaly. A mistake
costs only speed."""


class Survey(Module):
    """The scales of the orbit at one point.

    The sensitivities and the drift have a value for each coordinate. With several bodies, each single number is that of
    the most demanding body.
    """

    sensitivity: Array
    """The relative change of the position and the velocity, per unit of each coordinate."""
    drift: Array
    """The change of the mean motion, per unit of each coordinate: an error that grows along the track."""
    distance: Array
    e: Array
    width: Array
    """The semi-latus rectum divided by the distance, which is small where the motion is nearly radial."""
    angular_rate: Array
    mean_motion: Array
    """The mean motion, or one over the timescale if the orbit is not bound."""
    timescale: Array
    """The time in which the body covers its own distance from the centre."""
    orientation: Orientation
    suits_angle: Array
    """Whether the orbit is an ellipse on which the set's phase can be the independent variable."""
    anomaly: Array | None = None
    """e cos ν and e sin ν, with ν the true anomaly, if the phase advances uniformly, and otherwise zeros."""
    phased_sensitivity: Array | None = None
    """`sensitivity` with the phase held fixed, for a set whose phase involves several coordinates."""

    @classmethod
    def of(cls, x: Any, mu: Array, masses: Array | None, t: Array) -> Self:
        x, mu, masses, t = jax.lax.stop_gradient((x, mu, masses, t))
        if isinstance(x, Carrying):
            return cls.of(x.members, mu, masses, t).widened(x)
        return cls._of_orbit(x, mu, t) if masses is None else cls._of_group(x, mu, masses, t)

    def widened(self, x: Carrying) -> Self:
        """The same survey, with its arrays extended by the weights of the load of `x`."""
        weights = self.sensitivity, self.phased_sensitivity
        plain, phased = jax.tree.map(lambda own: jnp.append(own, x.sensitivity), weights)
        return self._replace(sensitivity=plain, phased_sensitivity=phased, drift=x.padded(self.drift))

    @classmethod
    def _of_group(cls, x: Group, mu: Array, masses: Array, t: Array) -> Self:
        """The survey of several bodies. A body's error counts against its distance from its nearest neighbour."""
        each, state = jax.vmap(cls._of_orbit, (0, 0, None))(x.members, mu, t), x.to_state(mu, t)
        gaps = separations(state.position, masses)
        nearest = jnp.minimum(gaps.min(axis=1), each.distance)
        closing = jnp.sqrt(((state.velocity[:, None] - state.velocity) ** 2).sum(axis=-1))
        return cls(
            sensitivity=(each.sensitivity * (each.distance / nearest)[:, None]).ravel(),
            drift=each.drift.ravel(),
            distance=nearest.min(),
            e=each.e.max(),
            width=each.width.min(),
            angular_rate=each.angular_rate.max(),
            mean_motion=each.mean_motion.max(),
            timescale=jnp.minimum(each.timescale.min(), (gaps / closing).min()),
            orientation=each.orientation,
            suits_angle=jnp.array(False),
        )

    @classmethod
    @functools.partial(compiled, static_argnums=0)  # it knows no perturbation, so one trace serves them all
    def _of_orbit(cls, x: ElementSet, mu: Array, t: Array) -> Self:
        state, jacobian = x.to_state(mu, t), x._state_jacobian(mu, t)
        conic = Conic.through(state.position, state.velocity, mu)
        r, dr, dg = conic.distance, jacobian[:3], jacobian[3:]
        speed = jnp.sqrt(conic.speed**2 + 0.01 * mu / r)  # never zero, even at the top of a radial orbit
        relative = jnp.concatenate([dr * (1 / r), dg * (1 / speed)])
        d_inverse_a = 2 * (state.position @ dr / r**3 + state.velocity @ dg / mu)
        timescale, orientation = r / jnp.maximum(conic.speed, jnp.sqrt(mu / r)), Orientation.of(state, mu)
        survey = cls(
            sensitivity=jnp.linalg.norm(relative, axis=0),
            drift=1.5 * jnp.sqrt(mu * abs(conic.inverse_a)) * abs(d_inverse_a),
            distance=r,
            e=conic.e,
            width=conic.p / r,
            angular_rate=conic.h / r**2,
            mean_motion=jnp.where(conic.e < 1, orientation.mean_motion, 1 / timescale),
            timescale=timescale,
            orientation=orientation,
            suits_angle=(conic.e < _LARGEST_E) & bool(x._phase_field()),
        )
        return (
            survey._with_phase(x, conic, relative, mu, t) if x._phase_field() and not x._fast_angle_is_true else survey
        )

    def _with_phase(self, x: ElementSet, conic: Conic, relative: Array, mu: Array, t: Array) -> Self:
        """Add what is needed to step in a phase that is not known to be a true angle.

        A user's set does not say what kind of angle its phase is, so that is told from the phase's rate.
        """
        rate = phase_rate(x, mu, t, x._keplerian_rates(mu, t))
        uniform, polar = (abs(rate / known - 1) < _SAME_RATE for known in (self.mean_motion, self.angular_rate))
        suits = self.suits_angle & (uniform | polar)
        hidden = jax.jacfwd(lambda vector: x.with_vector(vector)._hidden_phase(mu, t))(x.as_vector())
        return self._replace(
            suits_angle=suits,
            anomaly=jnp.where(suits & uniform, jnp.array([conic.e_cos, conic.e_sin]), 0.0),
            phased_sensitivity=jnp.linalg.norm(
                relative - jnp.outer(relative @ x._mask(x._phase_field()), hidden), axis=0
            ),
        )


def phase_rate(x: Any, mu: Array, t: Array, rates: Array) -> Array:
    """The rate of the set's phase, from those of its coordinates."""
    point, change = (x.as_vector(), jnp.asarray(t, float)), (rates, jnp.ones(()))
    hidden = jax.jvp(lambda vector, t: x.with_vector(vector)._hidden_phase(mu, t), point, change)[1]
    return jnp.where(x._mask(x._phase_field()), rates, 0.0).sum() + hidden
