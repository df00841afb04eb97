"""Instantaneous rates and Kepler averages."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical
from lagrange import gyroscope
from lagrange.constants import AU
from lagrange.gyroscope._precession import Field
from lagrange.testing import orbits
from tests.gyroscope.probe import ALTITUDE, MAS_A_YEAR, SPHERE, shows
from tests.support import close

BODY = lg.Body(1.3, 0.005, 0, [0.1, -0.2, 0.4])
NATURAL = {"G": 0.7, "c": 300}
STATE = State([0.9, -1.1, 0.8], [0.2, 0.5, -0.3])


def test_the_signs():
    body = lg.Body(1, 1, 0, [0, 0, 1])
    polar, equatorial = (gyroscope.precession(body, State(r, [0, 1, 0]), G=1, c=100) for r in ([0, 0, 2], [2, 0, 0]))
    close(equatorial.geodetic, [0, 0, 1.5 / 4e4], 1e-14)
    close(polar.lense_thirring, [0, 0, 2 / 8e4], 1e-14)
    close(equatorial.lense_thirring, [0, 0, -1 / 8e4], 1e-14)
    close(equatorial.total, [0, 0, 2 / 8e4], 1e-14)


@given(orbits(), st.floats(-0.4, 2), st.floats(0.5, 2), st.floats(-3, 3))
def test_the_rates_turn_with_the_problem_and_scale_with_alpha_and_gamma(x, gamma, alpha, angle):
    turn, state = Rotation.from_rotvec(angle * np.array([0.6, 0, 0.8])).as_matrix(), x.to_state(1.3)
    plain = gyroscope.precession(lg.Body(1.3, 0.2, 0.1, BODY.spin), state, **NATURAL)
    mirrored = lg.Body(1.3, 0.2, 0.1, -turn @ BODY.spin), State(turn @ state.position, -turn @ state.velocity)
    found = gyroscope.precession(*mirrored, gamma, alpha, **NATURAL)
    close(found.geodetic, -(alpha + 2 * gamma) / 3 * turn @ plain.geodetic, 1e-13)
    close(found.lense_thirring, -(alpha + gamma) / 2 * turn @ plain.lense_thirring, 1e-13)


@given(orbits(e=(0, 0.99), i=(0, np.pi)), st.floats(0, 2), st.floats(0.5, 2))
def test_the_kepler_averages_have_closed_forms(x, gamma, alpha):
    k = np.array([np.sin(x.i) * np.sin(x.raan), -np.sin(x.i) * np.cos(x.raan), np.cos(x.i)])
    mean, eta_squared = gyroscope.mean_precession(BODY, x, gamma, alpha, **NATURAL), 1 - x.e**2
    geodetic = (alpha / 2 + gamma) * 1.3 * np.sqrt(alpha * 1.3 / x.a**3) / (300**2 * x.a * eta_squared)
    dragging = (alpha + gamma) / 4 * 0.7 / (300**2 * x.a**3 * eta_squared**1.5)
    close(mean.geodetic, geodetic * k, 1e-11)
    close(mean.lense_thirring, dragging * (BODY.spin - 3 * (BODY.spin @ k) * k), 1e-11)


def test_a_kepler_average_is_uniform_in_time():
    body, x = lg.Body(1.3, 0.5, 0.1, BODY.spin), Kepler(1, 0.3, 1, 2, 3, np.linspace(0, 2 * np.pi, 100, endpoint=False))
    close(
        gyroscope.mean_precession(body, x[0], **NATURAL),
        np.mean(gyroscope.precession(body, x, **NATURAL), axis=1),
        1e-13,
    )


def test_your_own_potentials():
    def scalar(r, t, mu):
        return -mu / jnp.linalg.norm(r)

    def vector(r, t, spin):
        return 0.7 * jnp.cross(spin, r) / (2 * jnp.linalg.norm(r) ** 3)

    own = gyroscope.Potentials(scalar, None, mu=1.3) + gyroscope.Potentials(None, vector, spin=BODY.spin)
    close(gyroscope.precession(own, STATE, **NATURAL), gyroscope.precession(BODY, STATE, **NATURAL), 1e-14)


def test_the_rates_are_parallel_transport_in_the_metric():
    """dSⁱ/dt = −Γⁱ_μν S^μ u^ν, with S · u = 0, agrees with Ω × S + Σ up to terms of order 1/c⁴."""
    c, spin, options = 1e4, np.array([0.3, 0.9, -0.2]), {"gamma": 0.7, "alpha": 1.2, "G": 1}
    body = gyroscope.InertiaTensor(1.3, 1, np.diag([0.3, 0.4, 0.5]), [0.2, -0.1, 0.5], G=1)

    def metric(x):
        return gyroscope.metric(body, x[1:], t=x[0] / c, c=c, **options)

    x, u = np.append(0.5 * c, STATE.position), np.append(c, STATE.velocity)
    slopes, g = map(np.asarray, jax.jit(lambda x: (jax.jacfwd(metric)(x), metric(x)))(x))
    christoffel = (
        np.einsum("il,lmn->imn", np.linalg.inv(g), slopes + slopes.swapaxes(1, 2) - slopes.transpose(2, 0, 1)) / 2
    )
    four_spin = np.append(-(g @ u)[1:] @ spin / (g @ u)[0], spin)
    stretching = jax.jit(Field.stretching)(Field.of(body, c=c, **options), STATE, 0.5, spin)
    found = np.cross(gyroscope.precession(body, STATE, t=0.5, c=c, **options).total, spin) + stretching
    close(found, -(christoffel @ u @ four_spin)[1:], 1e-6)


def size(rate):
    return np.linalg.norm(rate) * MAS_A_YEAR


def test_the_spherical_earth():
    mean = gyroscope.mean_precession(SPHERE, Kepler(ALTITUDE, 0, np.pi / 2, 0, 0, 0))
    assert shows(SPHERE.radius / ALTITUDE, "0.907513")
    assert shows(size(mean.geodetic), "6602.4669")
    assert shows(size(mean.lense_thirring), "40.788804")


def test_the_sun():
    sun = lg.Body(1.32712440018e20, 6.957e8, 0, [0, 0, 1.92e41])
    circle, ellipse = (gyroscope.mean_precession(sun, Kepler(AU, e, 0, 0, 0, 0)) for e in (0, 0.0167086))
    assert shows(size(circle.geodetic), "19.18814")
    assert shows(size(ellipse.geodetic), "19.19350")
    assert shows(size(circle.lense_thirring), "0.000277")

    orbit, geocentre = Kepler(AU, 0, 0, 0, 0, 0), State([1e-3, 0, 0], [0, 0, 0])
    moving, fixed = (gyroscope.MovingBody(sun.mu, orbit, 0, fixed_centre=fixed) for fixed in (False, True))
    close(gyroscope.precession(moving, geocentre).total, circle.geodetic, 1e-12)
    close(gyroscope.precession(fixed, geocentre).total, 4 / 3 * circle.geodetic, 1e-12)


def test_the_moon():
    orbit, speed = Kepler(3.844e8, 0, 0, 0, 0, 0), np.sqrt(SPHERE.mu / ALTITUDE)
    moon, free = (gyroscope.MovingBody(4.9028e12, orbit, SPHERE.mu, fixed_centre=fixed) for fixed in (True, False))
    at_rest = gyroscope.precession(moon, State([1e-3, 0, 0], [0, 0, 0]))
    assert shows(at_rest.lense_thirring[2] * MAS_A_YEAR, "0.004924")
    assert shows(
        100 * (1 - size(gyroscope.precession(free, State([1e-3, 0, 0], [0, 0, 0])).total) / size(at_rest.total)), "0.3"
    )
    assert shows(size(gyroscope.precession(moon, State([1e-3, 0, 0], [0, speed, 0])).geodetic), "0.027")
    around = Kepler(ALTITUDE, 0, np.pi / 2, np.pi / 2, 0, np.linspace(0, 2 * np.pi, 16, endpoint=False)).to_state(
        SPHERE.mu
    )
    assert shows(size(gyroscope.precession(moon, around).geodetic.mean(axis=0)), "0.0005")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gyroscope.precession(SPHERE, State([7000, 0, 0], [0, 7, 0])), "inside the body's reference sphere"),
        (lambda: gyroscope.mean_precession(SPHERE, Kepler(8e6, 0.3, 0, 0, 0, 3)), "pericentre is 5600000 .* inside"),
        (lambda: gyroscope.mean_precession(SPHERE, Kepler(-8e6, 3, 0, 0, 0, 3)), "bound orbit"),
        (lambda: gyroscope.precession(BODY, STATE.with_label(Canonical().label)), "not the true one"),
        (lambda: gyroscope.precession("earth", STATE), "body must be a Body"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_strong_field_is_flagged():
    with pytest.warns(lg.ValidityWarning, match="not weak"):
        gyroscope.precession(BODY, STATE, G=1, c=3)
