import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Delaunay, Kepler, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating
from lagrange.papers import efroimsky
from lagrange.testing import cartesian_reference, orbits
from tests.support import close, exhaustive, name_of

ORBIT = Kepler(1.2, 0.3, 0.7, 0.4, 1.1, 2.0)
RELATIVISTIC = lg.System(1.3, lg.Schwarzschild(c=30))
AXIS = np.array([np.sin(np.radians(25)), 0, np.cos(np.radians(25))])


def test_turning_and_accelerating_axes_describe_the_inertial_orbit():
    """The axes turn by 0.1 sin t about a fixed one, and their origin is at 0.05 (1 − cos 2t) along it."""

    def falling(r, v, t):
        return -0.2 * jnp.cos(2 * t) * AXIS

    times, start = np.array([-2.0, 3, 9]), ORBIT.to_state(1.3)
    frame = lg.RotatingFrame(lambda t: 0.1 * jnp.cos(t) * AXIS) + lg.AcceleratedFrame(
        lambda t, k: k * jnp.cos(2 * t) * AXIS, k=0.2
    )
    seen = State(start.position, start.velocity - np.cross(0.1 * AXIS, start.position))
    path = lg.propagate(lg.System(1.3, frame), seen, times, gauge=Canonical())
    inertial = cartesian_reference(lg.System(1.3, lg.Force(falling)), start, times)
    back = Rotation.from_rotvec(-0.1 * np.sin(times)[:, None] * AXIS)
    close(path.position, back.apply(np.array(inertial.position)), 1e-10)
    close(path.elements.to_state(1.3).velocity, back.apply(np.array(inertial.velocity)), 1e-10)


def planet(j2, rate):
    return lg.System(1, lg.J2(j2, 1) + lg.RotatingFrame(rate * AXIS))


@pytest.mark.exhaustive
@pytest.mark.parametrize("gauge", [Canonical(), Osculating()], ids=name_of)
@pytest.mark.parametrize(("j2", "rate", "limits"), [(1e-3, 2e-5, [29.60, 30.37]), (1e-5, 1.5e-3, [13.4, 63.0])])
def test_a_satellite_follows_the_equator_of_a_slowly_precessing_planet_alone(j2, rate, limits, gauge):
    start, times = State([1, 0, 0], [0, np.cos(np.pi / 6), 0.5]), np.linspace(0, 2 * np.pi / rate, 20_000)
    path = lg.propagate(planet(j2, rate), start, times, gauge=gauge, initial_gauge=Canonical(), rtol=1e-9)
    momentum = np.cross(path.position, path.velocity + np.cross(rate * AXIS, path.position))
    i = np.degrees(np.arccos(momentum[:, 2] / np.linalg.norm(momentum, axis=1)))
    np.testing.assert_allclose([i.min(), i.max()], limits, atol=0.06 if j2 < rate else 0.006)


@pytest.mark.parametrize("gauge", [Canonical(), Osculating()], ids=name_of)
def test_the_orbits_normal_precesses_about_the_pole_and_the_axis_together(gauge):
    rates = lg.secular_rates(planet(1e-3, 2e-4), ORBIT, gauge=gauge)

    def normal(i, raan):
        return jnp.array([jnp.sin(i) * jnp.sin(raan), -jnp.sin(i) * jnp.cos(raan), jnp.cos(i)])

    h, turning = jax.jvp(normal, (ORBIT.i, ORBIT.raan), (rates.i, rates.raan))
    gamma = 1.5e-3 / 1.2**1.5 / (1.2 * (1 - 0.3**2)) ** 2
    close(turning, -np.cross(gamma * np.cos(0.7) * np.array([0, 0, 1]) + 2e-4 * AXIS, h), 1e-11)


def test_in_turning_axes_only_the_contact_a_and_e_are_constant():
    contact, osculating = (lg.rates(planet(0, 0.01), ORBIT, gauge=gauge) for gauge in (Canonical(), Osculating()))
    assert max(abs(contact.a), abs(contact.e)) < 1e-16 < 1e-3 < abs(osculating.e)


@given(orbits())
def test_the_appendix_partial_derivatives(x):
    slopes = np.array(list(efroimsky.rotation_partials(x, 1.3, AXIS).values()))
    assert abs(slopes - _partials_by_autodiff(x)).max() < 1e-13


@jax.jit
def _partials_by_autodiff(x):
    def projection(vector):
        conic = x.with_vector(vector).to_state(1.3)
        return AXIS @ jnp.cross(conic.position, conic.velocity)

    return jax.jacfwd(projection)(x.as_vector())


@pytest.mark.parametrize(
    ("gauge", "canonical"),
    [
        (Canonical(), True),
        (Osculating(), False),
        exhaustive(GeneralisedLagrange(), True),
        exhaustive(GeneralisedLagrange(exact=False), False),
        exhaustive(Custom(lambda r, g, t: 1e-3 * jnp.cross(r, g)), False),
    ],
    ids=name_of,
)
def test_the_flow_is_symplectic_in_the_contact_gauge_alone(gauge, canonical):
    defect = efroimsky.symplectic_defect(RELATIVISTIC, ORBIT, gauge=gauge)
    assert defect < 1e-14 if canonical else defect > 1e-6


def test_hamiltons_equations_impose_their_own_gauge():
    """Nothing here names a gauge. The velocity of the integrated position turns out to be g + ∂ΔH/∂p."""
    x = ORBIT.to(Delaunay, 1.3)

    def slopes(t, vector):
        return np.asarray(efroimsky.hamilton_rates(RELATIVISTIC, x.with_vector(vector), t).as_vector())

    times = 2 + 1e-3 * np.arange(-2, 3)
    solution = solve_ivp(slopes, (0, 2.1), np.asarray(x.as_vector()), "DOP853", times, rtol=1e-13, atol=1e-13)
    conics = x.with_vector(solution.y.T).to_state(1.3)
    velocity = np.array([1, -8, 0, 8, -1]) @ np.asarray(conics.position) / 12e-3
    r, p = conics.position[2], conics.velocity[2]
    close(velocity - p, -(velocity @ velocity / 2 + 3 * 1.3 / np.linalg.norm(r)) * velocity / 30**2, 1e-6)


@pytest.mark.parametrize("k", [0, exhaustive(1)])
def test_either_ellipse_describes_the_one_path(k):
    rates, times = (0.3, 1.9), np.linspace(0, 3, 7)
    system, start, gauges = efroimsky.two_ellipses(1.3, 1.2, 0.3, *rates)
    path = lg.propagate(system, start, times, gauge=gauges[k])
    x, distance = path.elements, 1.2 * (1 - 0.3**2) / (1 + 0.3 * np.cos(0.8 * times))
    close(path.position[:, 0] + 1j * path.position[:, 1], distance * np.exp(1.1j * times), 1e-10)
    close(x.f + 1j * x.g, 0.3 * np.exp(1j * rates[k] * times), 1e-10)
    close(x.p, np.full(7, 1.2 * (1 - 0.3**2)), 1e-10)


@given(orbits())
def test_one_gauge_freezes_a_and_e(x):
    rates = lg.rates(INVERSE_SQUARE, x, gauge=efroimsky.freezing_gauge(0.02))
    conic = x.to_state(1.3)
    h = np.linalg.norm(np.cross(conic.position, conic.velocity))
    turning = (np.sqrt(h**2 + 0.04) - h) / (conic.position @ conic.position)
    close(rates.perturbed.as_vector(), [0, 0, 0, 0, turning, 0], 1e-12)


INVERSE_SQUARE = lg.System(1.3, lg.DisturbingFunction(lambda r, t: 0.02 / (r @ r)))
