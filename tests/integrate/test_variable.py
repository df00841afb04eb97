"""Stepping in an angle is an optimisation of stepping in time, for every set that has a phase."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax import Array

import lagrange as lg
from elements import Delaunay, ElementSet, Equinoctial, Kepler, KeplerAtEpoch, Poincare
from gauges import Osculating
from lagrange.testing import cartesian_reference
from tests.support import close, exhaustive, name_of

SYSTEM = lg.System(1, lg.J2(1e-3, 0.25))


class ByMotion(ElementSet):
    """A user's set with a mean anomaly, which it does not declare to be one."""

    n: Array
    e: Array
    i: Array
    raan: Array
    argp: Array
    anomaly: Array

    angles, fast_angle = ("raan", "argp"), "anomaly"

    @classmethod
    def from_state(cls, state, mu):
        x = Kepler.from_state(state, mu)
        return cls(jnp.sqrt(mu / x.a**3), x.e, x.i, x.raan, x.argp, x.mean_anomaly)

    def to_state(self, mu):
        return Kepler((mu / self.n**2) ** (1 / 3), self.e, self.i, self.raan, self.argp, self.anomaly).to_state(mu)


@pytest.mark.parametrize(
    "elements", [Kepler, KeplerAtEpoch, ByMotion, exhaustive(Delaunay), exhaustive(Poincare)], ids=name_of
)
def test_a_set_with_a_mean_anomaly_takes_few_steps(elements):
    """Over time, this orbit takes some 400 steps."""
    start, times = Kepler(1, 0.7, 0.5, 1, -8, 20), [-30.0, 0.0, 77.0, 200.0]
    path, expected = (
        lg.propagate(SYSTEM, start, times, elements=elements, max_steps=80),
        lg.propagate(SYSTEM, start, times),
    )
    close(path.position, expected.position, 2e-10)
    close(path.to(Kepler).as_vector(), expected.to(Kepler).as_vector(), 1e-11)
    close(path.elements.as_vector(), path.to(elements, Osculating()).as_vector(), 1e-11)
    assert abs(path.gauge_drift()).max() < 1e-8


@pytest.mark.parametrize("e", [0.995, 0.999])
def test_a_very_eccentric_orbit_takes_few_steps(e):
    system, start = lg.System(1, lg.J2(1e-4, 1 - e)), Kepler(1, e, 0.5, 1, 2, 3)
    path = lg.propagate(system, start, [20.0], elements=Equinoctial, max_steps=150)
    close(path.position, cartesian_reference(system, start, [20.0]).position, 1e-8)


BURN = Kepler(7e6, 0, 0.5, 0, 0, 0)


def gain(t0, duration, sign=1):
    """Of the semi-major axis, from 10 m/s along the track."""
    first, last = sorted([t0 + sign * 1000, t0 + sign * 1000 + duration])
    system = lg.System(3.986004418e14, lg.forces.Thrust([0, sign * 10 / (last - first), 0], "RTN", first, last))
    return lg.propagate(system, BURN, [t0 + sign * 3000], t0=t0).to(Kepler).a[0] - 7e6


@pytest.mark.parametrize(("t0", "duration", "sign"), [(0, 5e-7, 1), (0, 5e-7, -1), (0, 1e-3, 1), (8e8, 0.2, 1)])
def test_a_short_burn_is_an_impulse(t0, duration, sign):
    speed = np.sqrt(3.986004418e14 / 7e6) + 10
    assert gain(t0, duration, sign) == pytest.approx(1 / (2 / 7e6 - speed**2 / 3.986004418e14) - 7e6, abs=1e-4)


@pytest.mark.parametrize("duration", [5e-5, 1e-3])
def test_a_burn_that_the_clock_cannot_resolve_is_flagged(duration):
    with pytest.warns(lg.ValidityWarning, match="clock resolves only 1.2e-07"):
        assert gain(8e8, duration) == pytest.approx(18_614.406, abs=1e-3)
