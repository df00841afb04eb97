"""Short-period terms, and propagation in mean elements, against SciPy's Cartesian integration."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given

import lagrange as lg
from elements import Equinoctial, Kepler, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating
from lagrange.testing import cartesian_reference, orbits
from tests.support import EARTH_J2, EARTH_MU, EARTH_RADIUS, close, exhaustive, name_of

ORBIT = Kepler(1.2, 0.3, 0.7, 0.4, 1.1, 2.0)
EARTH = lg.System(EARTH_MU, lg.J2(EARTH_J2, EARTH_RADIUS))


def oblate(j2=1e-3):
    return lg.System(1.3, lg.J2(j2, 0.5))


def general(r, v, t, k):
    """It is nonlinear in the velocity, changes slowly with the time, and makes a drift."""
    return k * ((v @ v) ** 2 / 8 + r[0] * v[2] + r[1] * r[2] * (1 + 10 * k * t)) + k**2 * t * v[0] ** 2


def drag(r, v, t):
    return -v


def twist(r, g, t, k):
    return k * jnp.cross(r, g) * (1 + r[0])


@pytest.mark.parametrize("order", [1, 2])
@given(orbits(e=(0, 0.6), i=(0, 2.6)) | orbits(i=(2.8, np.pi)))
def test_each_conversion_is_the_inverse_of_the_other(order, x):
    mean = lg.mean_elements(oblate(), x, order=order)
    back = lg.instantaneous_elements(oblate(), mean, order=order)
    close(back.to_state(1.3).as_vector(), x.to_state(1.3).as_vector(), 1e-13)
    assert (mean.label.mean, back.label) == (True, Osculating().label)
    assert abs(mean.to_state(1.3).position - x.to_state(1.3).position).max() > 1e-6


def test_the_mean_semi_major_axis_of_a_low_orbit_is_its_mean_in_time():
    start = Kepler(6800, 0, np.radians(51.6), 0, 0, 0)
    assert float(lg.mean_elements(EARTH, start).a) == pytest.approx(6794.04741861307, abs=0.03)
    assert float(lg.mean_elements(EARTH, start, order=2).a) == pytest.approx(6794.04741861307, abs=0.001)


def test_the_short_period_terms_keep_their_digits_and_average_to_zero():
    """For R = μJ₂R²(1 − 3 sin²φ)/2r³, the energy integral gives δa = (2a²/μ)(R − ⟨R⟩)."""
    x = Kepler(1.2, 0.3, 0.7, 0.4, 1.1, np.linspace(0, 2 * np.pi, 64, endpoint=False))
    r = np.asarray(x.to_state(1.3).position)
    R = 1.3e-14 * 0.25 * (1 - 3 * r[:, 2] ** 2 / (r**2).sum(axis=1)) / (2 * (r**2).sum(axis=1) ** 1.5)
    close(lg.short_period_terms(oblate(1e-14), x).a, 2 * 1.2**2 / 1.3 * (R - R.mean()), 1e-10)
    terms, whole = lg.short_period_terms(oblate(), x, order=2), lg.instantaneous_elements(oblate(), x, order=2)
    close(terms.as_vector(), whole.as_vector() - x.as_vector(), 1e-10)
    assert abs(terms.a.mean()) < 1e-14 < 1e-4 < abs(terms.a).max()


def test_brouwers_rates_to_second_order():
    """At ω = 45° the terms in cos 2ω vanish. Brouwer's a is the one at which his Hamiltonian is the orbit's energy."""
    x, cos = Kepler(8000, 0.1, np.radians(40), 0, np.pi / 4, 0), np.cos(np.radians(40))
    G, eta = np.sqrt(EARTH_MU * 8000 * 0.99), np.sqrt(0.99)
    first = np.radians([1.740397989, 4.448679417, -3.523964764]) / 86400  # of M, ω and Ω
    second = np.radians([1.454040e-3, 7.691683e-3, -4.424858e-3]) / 86400
    rates = lg.secular_rates(EARTH, x, order=2)
    close([rates.terms["j2 * j2"].argp, rates.terms["j2 * j2"].raan], second[1:], 1e-6)

    state = lg.instantaneous_elements(EARTH, x, order=2).to_state(EARTH_MU)
    r, v = state.position, state.velocity
    energy = v @ v / 2 - EARTH_MU / np.linalg.norm(r) + EARTH.hamiltonian(r, v, 0.0)
    momenta = np.array([G / eta, G, G * cos])  # his two terms are homogeneous in them, of degrees −6 and −10
    a = -EARTH_MU / (2 * (energy + momenta @ first / 6 + momenta @ second / 10))
    assert float(rates.mean_anomaly - np.sqrt(EARTH_MU / a**3) - first[0]) == pytest.approx(second[0], rel=0.01)


@pytest.mark.parametrize(
    ("order", "gauge"),
    [
        (1, Osculating()),
        (2, Canonical()),
        exhaustive(2, Osculating()),
        exhaustive(2, GeneralisedLagrange()),
        exhaustive(1, Canonical()),
        exhaustive(2, Custom),
    ],
    ids=name_of,
)
def test_the_error_falls_as_the_square_and_the_cube(order, gauge):
    times = np.array([-5.0, 0.0, 4.0, 12.0])

    def error(k):
        system = lg.System(1.3, lg.Lagrangian(general, k=k) + k * lg.Force(drag))
        own = Custom(twist, k=k) if gauge is Custom else gauge
        path = lg.propagate_mean(system, ORBIT, times, order=order, gauge=own, rtol=1e-13)  # far below the theory's
        expected = cartesian_reference(system, ORBIT, times)
        close(path.position[1], expected.position[1], 1e-14)
        return np.array([abs(path.position - expected.position).max(), abs(path.velocity - expected.velocity).max()])

    np.testing.assert_allclose(error(2e-4) / error(1e-4), 2 ** (order + 1), rtol=0.03)


def test_many_revolutions_in_few_steps_with_continuous_angles():
    times = np.array([0, 3e4, 1e5, -1e5])
    start = Kepler(1.2, [0.3, 0.0, 0.1], [0.7, 0.0, 3.1], 0.4, 1.1, 2.0)
    path = lg.propagate_mean(oblate(), start, times, order=1, max_steps=30)
    mean = path.mean_to(Kepler)
    rates = lg.secular_rates(oblate(), mean[::2, 0])
    close(mean.as_vector()[::2], mean.as_vector()[::2, :1] + rates.as_vector()[:, None] * times[:, None], 1e-10)
    assert path.mean.label.mean
    assert abs(path.to(Kepler).raan[0] - mean.raan[0]).max() < 1e-2 < abs(mean.raan[0, 2]) - 10
    close(path.position, lg.instantaneous_elements(oblate(), mean).to_state(1.3).position, 1e-9)


def test_mean_elements_are_not_read_as_instantaneous_ones():
    mean = lg.mean_elements(oblate(), ORBIT)
    with pytest.raises(ValueError, match="Convert them with instantaneous_elements"):
        lg.propagate(oblate(), mean, 1)
    with pytest.raises(ValueError, match=r"mean elements in the osculating gauge, but .* canonical"):
        lg.secular_rates(oblate(), mean, gauge=Canonical())
    close(lg.propagate_mean(oblate(), mean, [0, 1, 2, 3], order=1).position[0], ORBIT.to_state(1.3).position, 1e-13)


def test_what_cannot_be_averaged_is_refused():
    with pytest.raises(ValueError, match="bound orbit"):
        lg.propagate_mean(oblate(), State([1, 0, 0], [0, 2, 0]), 1)
    with pytest.raises(ValueError, match="too strong to average"):
        lg.mean_elements(oblate(3.0), ORBIT)


@pytest.mark.exhaustive
def test_an_averaged_run_that_spirals_out_stops_with_what_it_has():
    system = lg.System(1, lg.Force(lambda r, v, t: 1e-3 * v / jnp.linalg.norm(v)))
    with pytest.raises(ValueError, match=r"unbound|too strong") as caught:
        lg.propagate_mean(system, Equinoctial(1, 0, 0, 0, 0, 0), [100, 2000], order=1)
    close(caught.value.partial.mean.p, [1 / 0.9**2], 1e-4)


@pytest.mark.exhaustive
def test_under_jit_and_jacfwd():
    def x(j2):
        return lg.propagate_mean(oblate(j2), ORBIT, [100.0], order=1).position[0, 0]

    close(jax.jit(jax.jacfwd(x))(1e-3), (x(1e-3 + 1e-7) - x(1e-3 - 1e-7)) / 2e-7, 1e-5)
