import astropy.units as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State, TurnedEquinoctial
from lagrange.testing import check_round_trip, orbits
from tests.support import EARTH_MU, SETS, Spherical, close, name_of, same_angles

MU = 2.5


@pytest.mark.parametrize("elements", [*SETS, TurnedEquinoctial, Spherical], ids=name_of)
@given(orbit=orbits(i=(0.2, 1.4)) | orbits(i=(1.7, 2.9)), t=st.floats(-9, 9))
def test_round_trip_of_an_ellipse(elements, orbit, t):
    check_round_trip(elements, orbit.to_state(MU), MU, t)


@pytest.mark.parametrize("elements", [Kepler, KeplerAtEpoch, Delaunay, Equinoctial, HamiltonVectors], ids=name_of)
@given(orbit=orbits(e=(1.05, 8)), t=st.floats(-9, 9))
def test_round_trip_of_a_hyperbola(elements, orbit, t):
    check_round_trip(elements, orbit.to_state(MU), MU, t)


@pytest.mark.parametrize("elements", [Poincare, Equinoctial, TurnedEquinoctial, HamiltonVectors], ids=name_of)
@given(orbit=orbits(e=(0, 0)) | orbits(i=(0, 0)) | orbits(e=(0, 1e-9), i=(0, 1e-9)))
def test_regular_sets_have_finite_derivatives_at_zero_e_and_i(elements, orbit):
    check_round_trip(elements, orbit.to_state(MU), MU, rtol=1e-13)


@pytest.mark.parametrize("elements", [Kepler, Delaunay, TurnedEquinoctial, HamiltonVectors], ids=name_of)
@given(orbit=orbits(i=(np.pi, np.pi)) | orbits(e=(0, 0), i=(0, 0)) | orbits(e=(0, 0), i=(np.pi, np.pi)))
def test_conventions_give_the_state_back(elements, orbit):
    state = orbit.to_state(MU)
    close(orbit.to(elements, MU).to_state(MU).as_vector(), state.as_vector(), 1e-13)


@pytest.mark.parametrize("elements", [Kepler, Delaunay, Equinoctial, HamiltonVectors], ids=name_of)
@pytest.mark.parametrize("gap", [1e-6, -1e-6, 1e-11, -1e-11])
def test_round_trip_near_the_parabola(elements, gap):
    state = Equinoctial(2, (1 - gap) * 0.6, (1 - gap) * 0.8, 0.2, 0.1, 2.0).to_state(MU)
    close(elements.from_state(state, MU).to_state(MU).as_vector(), state.as_vector(), 1e-12)


def test_each_set_follows_its_definition():
    a, e, i, raan, argp, mean = 1.7, 0.3, 0.9, 0.4, 1.1, 0.7
    orbit, apse, L = Kepler(a, e, i, raan, argp, mean), raan + argp, np.sqrt(MU * a)
    G = L * np.sqrt(1 - e**2)
    H, tan = G * np.cos(i), np.tan(i / 2)
    rho1, rho2 = np.sqrt(2 * (L - G)), np.sqrt(2 * (G - H))
    close(orbit.to(Delaunay, MU).as_vector(), [L, G, H, mean, argp, raan], 1e-14)
    poincare = [L, rho1 * np.cos(apse), rho2 * np.cos(raan), mean + apse, -rho1 * np.sin(apse), -rho2 * np.sin(raan)]
    close(orbit.to(Poincare, MU).as_vector(), poincare, 1e-14)
    equinoctial = [G**2 / MU, e * np.cos(apse), e * np.sin(apse), tan * np.cos(raan), tan * np.sin(raan)]
    close(orbit.to(Equinoctial, MU).as_vector()[:5], equinoctial, 1e-14)
    close(orbit.to(KeplerAtEpoch, MU, t=2).mean_anomaly_at_epoch, mean - 2 * np.sqrt(MU / a**3), 1e-14)

    vectors, pericentre = orbit.to(HamiltonVectors, MU), Kepler(a, e, i, raan, argp, 0).to_state(MU).position
    close(vectors.L, G * np.array([np.sin(i) * np.sin(raan), -np.sin(i) * np.cos(raan), np.cos(i)]), 1e-14)
    close(vectors.runge_lenz, MU * e * pericentre / (a * (1 - e)), 1e-14)


@pytest.mark.parametrize(
    ("mu", "position", "velocity", "expected"),
    [
        (EARTH_MU, (1e4, 0, 0), (0, -8, 0), (25356.1196776886, 0.605617889207267, np.pi, 0, 0, 0)),
        (1, (0, 1, 0), (-1, 0, 0), (1, 0, 0, 0, 0, np.pi / 2)),
        (
            EARTH_MU,
            (9946.2, 1035.4, 0),
            (7, -0.1, 0),
            (12979.2852577200, 0.993412452477935, np.pi, 0, -3.10009922037317, 0.371092928636038),
        ),
        (1, (1, 0, 0), (-1.1, -1, 0.0), (-4.76190476190476, 1.1, np.pi, 0, np.pi / 2, -0.0605150720600273)),
        (1, (1, 0, 0), (-1.1, -1, -0.0), (-4.76190476190476, 1.1, np.pi, 0, np.pi / 2, -0.0605150720600273)),
    ],
    ids=["retrograde", "circle", "nearly radial", "positive zero", "negative zero"],
)
def test_planar_orbits(mu, position, velocity, expected):
    x = Kepler.from_state(State(position, velocity), mu)
    np.testing.assert_allclose(x.as_vector(), expected, rtol=1e-13, atol=1e-14)
    close(x.to_state(mu).position, position, 1e-13)
    close(x.to_state(mu).velocity, velocity, 1e-13)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_hyperbolic_mean_anomaly_is_never_wrapped(sign):
    state = Kepler(-1, 1.5, 0, 0, 0, sign * 7.55618641172975).to_state(1)
    close(state.position, [-5.35240368562293, sign * 7.57920149741537, 0], 1e-14)
    close(state.velocity, [sign * -0.730610206952017, 0.825686597159841, 0], 1e-14)
    close(Kepler.from_state(state, 1).mean_anomaly, sign * 7.55618641172975, 1e-14)


def test_angles_come_back_within_half_a_turn_of_zero():
    angles = Kepler(1, 0.5, 0.5, 7 + np.pi, -8 + np.pi, 10).to(Kepler, 1).as_vector()[3:]
    same_angles(angles, [3.85840734641021, 1.42477796076938, 3.71681469282041], 1e-13)
    assert (abs(angles) <= np.pi).all()


def test_a_tiny_anomaly_keeps_its_digits():
    state = Kepler(1, 0.1, 0, 0, 0, 1e-10).to_state(1)
    expected = [0.9, 1.10554159678513e-10, 0, -1.23456790123457e-10, 1.10554159678513, 0]
    np.testing.assert_allclose(state.as_vector(), expected, rtol=1e-13)
    close(Kepler.from_state(state, 1).mean_anomaly, 1e-10, 1e-13)


def test_tiny_e_and_i_keep_their_angles():
    x = Kepler(1, 1e-10, 1e-30, 2.0, -1.0, 0.5).to(Kepler, 1)
    np.testing.assert_allclose([x.i, x.raan], [1e-30, 2.0], rtol=1e-13)
    np.testing.assert_allclose([x.e, x.argp, x.mean_anomaly], [1e-10, -1.0, 0.5], rtol=2e-5)


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_the_derivative_by_the_eccentricity_vector_on_a_circle(derivative):
    def position(kh):  # to first order in e, (xi, eta) = (k, −h) when Lambda = 1
        return Poincare(1, kh[0], 0, 1, -kh[1], 0).to_state(1).position

    expected = [[-1.70807341827357, 0.454648713412841, 0], [0.454648713412841, -1.29192658172643, 0]]
    close(jax.jit(derivative(position))(jnp.zeros(2)).T, expected, 1e-14)


def test_fields_broadcast_and_index():
    batch = Kepler([[1], [2]], [0.1, 0.2, 0.3], 1, 0, 0, 0)
    np.testing.assert_allclose(batch.to_state(1).position[..., 0], [[0.9, 0.8, 0.7], [1.8, 1.6, 1.4]])
    assert batch[1, 2].as_vector().tolist() == [2, 0.3, 1, 0, 0, 0]
    with pytest.raises(IndexError):
        batch[2]


def test_quantities_become_si_and_radians():
    x = Kepler(7000 * u.km, 0.1, 90 * u.deg, 0, 0, 0)
    close(x.to_state(EARTH_MU * u.km**3 / u.s**2).velocity, [0, 0, 1e3 * np.sqrt(EARTH_MU / 7000 * 1.1 / 0.9)], 1e-15)
