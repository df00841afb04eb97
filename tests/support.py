"""What several test modules use. Sharing a function here also shares its compiled code."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax import Array
from scipy.integrate import solve_ivp

import lagrange as lg
from elements import Delaunay, ElementSet, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State

SETS = [Kepler, KeplerAtEpoch, Delaunay, Poincare, Equinoctial, HamiltonVectors, State]

EARTH_MU, EARTH_J2, EARTH_RADIUS = 398600.4418, 1.08262668e-3, 6378.137


class Spherical(ElementSet):
    """A user's own set: fields and two conversions, and nothing else."""

    distance: Array
    longitude: Array
    latitude: Array
    velocity: Array

    angles = ("longitude",)

    @classmethod
    def from_state(cls, state, mu):
        x, y, z = state.position
        distance = jnp.linalg.norm(state.position)
        return cls(distance, jnp.arctan2(y, x), jnp.arcsin(z / distance), state.velocity)

    def to_state(self, mu):
        cos = jnp.cos(self.latitude)
        direction = jnp.array([cos * jnp.cos(self.longitude), cos * jnp.sin(self.longitude), jnp.sin(self.latitude)])
        return State(self.distance * direction, self.velocity)


def close(found, expected, rtol):
    """Within `rtol` of the largest expected value."""
    expected = np.asarray(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=rtol * abs(expected).max(), equal_nan=False)


def barycentric_run(mus, start, times):
    """Newton's equations in an inertial frame, by SciPy. It gives positions relative to the first body."""

    def newton(t, y):
        r, v = y.reshape(2, -1, 3)
        gaps = r - r[:, None]
        cubes = (np.linalg.norm(gaps, axis=-1) + np.eye(len(r))) ** 3
        return np.append(v, mus @ (gaps / cubes[..., None]))

    y = np.insert([start.position, start.velocity], 0, 0, axis=1).ravel()
    ends = [solve_ivp(newton, (0, t), y, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1].reshape(2, -1, 3)[0] for t in times]
    return np.array([r[1:] - r[0] for r in ends])


def same_angles(found, expected, atol):
    np.testing.assert_allclose(np.angle(np.exp(1j * (np.asarray(found) - expected))), 0, atol=atol)


def name_of(value):
    return getattr(value, "__name__", None) or getattr(value, "name", None)


def exhaustive(*values):
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def about(body, **constants):
    """J2 and both relativistic terms: the system of the bundled examples."""
    relativity = lg.Schwarzschild(c=constants.get("c", lg.constants.SPEED_OF_LIGHT))
    return lg.System(body.mu, lg.J2(body.j2, body.radius) + relativity + lg.LenseThirring(body.spin, **constants))
