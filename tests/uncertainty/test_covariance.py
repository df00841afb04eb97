"""Covariances, held against clouds of orbits that SciPy integrates in Cartesian coordinates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lagrange as lg
from elements import AlternateEquinoctial, HamiltonVectors, Kepler, State
from gauges import Energy, Osculating
from tests.support import close

J2 = 1.0826e-3
SYSTEM, START = lg.System(1, lg.J2(J2, 1)), Kepler(1.15, 0.03, 1.1, 0.5, 1, 0.3).to_state(1)
SIGMAS = np.repeat([1 / 6378, 1 / 7905], 3)
"""1 km and 1 m/s, in the units of the Earth."""
COVARIANCE, TIMES = np.diag(SIGMAS**2), 2 * np.pi * 1.15**1.5 * np.array([0, 3, 10, 30, 50, 100])


def integrated(starts, times, mu=1.0, j2=J2):
    """The states of many orbits, of shape (T, count, 6)."""

    def newton(t, flat):
        r, v = flat.reshape(2, 3, -1)
        squared = (r**2).sum(axis=0)
        oblate = 1.5 * j2 / squared * (np.array([[1], [1], [3]]) - 5 * r[2] ** 2 / squared)
        return np.ravel([v, -mu * r / squared**1.5 * (1 + oblate)])

    solution = solve_ivp(newton, (0, times[-1]), starts.T.ravel(), "DOP853", times, rtol=1e-11, atol=1e-12)
    return solution.y.reshape(6, -1, len(times)).T


def standard_normal(count, size):
    """Draws whose own mean and covariance are exact, so that a true covariance gives exactly 6."""
    draws = np.random.default_rng(0).normal(size=(count, size))
    return np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(count)


def mean_squares(uncertainty, clouds):
    return np.array([(uncertainty.distance(cloud, index) ** 2).mean() for index, cloud in enumerate(clouds)])


@pytest.fixture(scope="module")
def path():
    return lg.propagate(SYSTEM, START, TIMES)


@pytest.fixture(scope="module")
def uncertainty(path):
    return lg.propagate_covariance(path, COVARIANCE)


def test_the_energy_gauge_keeps_a_covariance_true_for_longest(uncertainty):
    clouds = integrated(np.asarray(START.as_vector()) + SIGMAS * standard_normal(1000, 6), TIMES)
    energy = mean_squares(uncertainty, clouds)
    osculating = mean_squares(uncertainty.to(AlternateEquinoctial, gauge=Osculating()), clouds)
    cartesian = mean_squares(uncertainty.to(State), clouds)
    print(*(" ".join(f"{value:.3g}" for value in row) for row in (cartesian, osculating, energy)), sep="\n")
    np.testing.assert_allclose(energy[:4], 6, atol=0.1)
    np.testing.assert_allclose(energy[4:], [6.5, 16], rtol=0.4)
    np.testing.assert_allclose(np.log10(osculating), np.log10([6, 6.05, 36, 8e3, 8e4, 2e7]), atol=0.5)
    np.testing.assert_allclose(np.log10(cartesian), np.log10([6, 3e4, 4e7, 3e10, 6e11, 3e13]), atol=0.5)


def test_the_cartesian_covariance_is_that_of_a_small_cloud(uncertainty):
    cloud = integrated(np.asarray(START.as_vector()) + 1e-3 * SIGMAS * standard_normal(12, 6), TIMES[:3])[-1]
    close(uncertainty.to(State).covariance[2], 1e6 * np.cov(cloud.T, bias=True), 1e-4)
    close(uncertainty.to(State).covariance[0], COVARIANCE, 1e-13)
    np.testing.assert_allclose(uncertainty.covariance[:, 0, 0], uncertainty.covariance[0, 0, 0], rtol=1e-6)


def test_samples_are_physical_states_that_came_from_the_first_cloud(uncertainty):
    """Integrated back for 10 revolutions, they have the first covariance. A wrong Φ would put them 7σ off."""
    samples = uncertainty.sample(1000, index=2, seed=1)
    first = integrated(np.asarray(samples.as_vector()), -TIMES[2:3])[0]
    scaled = (first - np.asarray(START.as_vector())) / SIGMAS
    close(scaled.T @ scaled / 1000, np.eye(6), 0.15)
    np.testing.assert_array_equal(samples.position, uncertainty.sample(1000, index=2, seed=1).position)


def test_a_cloud_that_winds_round_the_orbit_is_measured_on_its_own_turns(path):
    wide = lg.propagate_covariance(path, 100 * COVARIANCE)
    assert np.sqrt(wide.covariance[-1, 5, 5]) > np.pi
    assert (wide.distance(wide.sample(1000, seed=0)) ** 2).mean() == pytest.approx(6, abs=0.4)


def test_the_plot_shows_the_cloud_curved_along_the_orbit(uncertainty):
    along, outwards = uncertainty.plot(index=4).axes[0].lines[0].get_data()
    assert np.polyfit(along, outwards, 2)[0] == pytest.approx(-1 / (2 * 1.15), rel=0.1)


@pytest.mark.exhaustive
def test_uncertain_parameters_widen_the_cloud(path):
    sigmas, draws = np.append(SIGMAS, [1e-4, 3e-4]) / 10, standard_normal(1000, 8)
    mixing = np.eye(8) + 0.5 * np.eye(8, k=-6)
    offsets = draws @ mixing.T * sigmas
    clouds = integrated(
        np.asarray(START.as_vector()) + offsets[:, :6], TIMES[:3], 1 + offsets[:, 7], J2 + offsets[:, 6]
    )
    covariance = np.cov(offsets.T, bias=True)
    whole = lg.propagate_covariance(path, covariance, parameters=["j2.j2", "mu"])
    np.testing.assert_allclose(mean_squares(whole, clouds), 6, atol=0.05)
    assert mean_squares(lg.propagate_covariance(path, covariance[:6, :6]), clouds)[-1] > 20


@pytest.mark.exhaustive
@pytest.mark.parametrize("elements", [Kepler, HamiltonVectors])
def test_any_set_describes_a_small_cloud_alike(path, elements):
    clouds = integrated(np.asarray(START.as_vector()) + 1e-3 * SIGMAS * standard_normal(1000, 6), TIMES[:2])
    own = lg.propagate_covariance(path, 1e-6 * COVARIANCE, elements=elements, gauge=Energy("j2"))
    np.testing.assert_allclose(mean_squares(own, clouds), 6, atol=0.02)


def test_a_singular_covariance_is_carried_but_measures_no_distance(path):
    flat = lg.propagate_covariance(path, np.diag([0, 0, 0, 1e-8, 0, 0]))
    close(flat.sample(1000, index=0, seed=0).velocity[:, 1], np.full(1000, START.velocity[1]), 1e-6)
    with pytest.raises(ValueError, match="singular"):
        flat.distance(START, 0)


INDEFINITE = np.eye(6) - 0.3 * (1 - np.eye(6))


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.eye(7), r"shape \(6, 6\).*parameters=fit.parameters"),
        (np.eye(6) + 0.1 * np.eye(6, k=1), r"symmetric.*entry \(0, 1\)"),
        (np.diag([1, 1, 1, 1, -1e-30, 1]), "variance in row 4"),
        (INDEFINITE * np.outer(*[10.0 ** (-4 * np.arange(6))] * 2), "negative eigenvalue -0.5"),
        (1e-20 * (1 - np.eye(6)), "correlation beyond"),
        (np.full((6, 6), np.nan), "must be finite"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_refused(path, covariance, message):
    with pytest.raises(ValueError, match=message):
        lg.propagate_covariance(path, covariance)


def test_other_mistakes(path, uncertainty):
    with pytest.raises(ValueError, match=r"did you mean 'j2\.j2'"):
        lg.propagate_covariance(path, np.eye(7), parameters=["j2.j"])
    with pytest.raises(ValueError, match="one of the 6 times"):
        uncertainty.sample(10, index=6)
    with pytest.raises(ValueError, match="must be physical"):
        uncertainty.distance(uncertainty.mean)
    with pytest.raises(ValueError, match="too wide"):
        lg.propagate_covariance(path, np.eye(6)).sample(1000, seed=0)


MESSAGE = """CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2024-01-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = PROBE
OBJECT_ID = 2024-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2024-01-01T00:00:00
X = 0
Y = 7000
Z = 0
X_DOT = 0
Y_DOT = 0
Z_DOT = 7.6
COV_REF_FRAME = RTN
"""


def test_the_covariance_of_a_message_is_carried_along(tmp_path):
    """Only the transverse speed is uncertain, by 1 m/s. So σ(n) = 3 n a v σ(v)/μ, and σ(λ) grows at that rate."""
    names = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
    rows = [f"C{a}_{b} = {1e-6 * (a == b == 'Y_DOT')}\n" for k, a in enumerate(names) for b in names[: k + 1]]
    (file := tmp_path / "probe.opm").write_text(MESSAGE + "".join(rows))
    message, mu = lg.read(file), 3.986004418e14
    path = lg.propagate(lg.System(mu, lg.J2(0, 6.4e6)), message.state().with_label(None), np.linspace(0, 1e5, 6))
    sigmas = np.sqrt(np.diag(lg.propagate_covariance(path, message.covariance_at()).covariance[-1]))
    a = 1 / (2 / 7e6 - 7600**2 / mu)
    np.testing.assert_allclose(sigmas[[0, 5]], 3 * 7600 / np.sqrt(mu * a) * np.array([1, 1e5]), rtol=1e-6)
