"""Fits to measurements, held against SciPy's least squares on a closed-form orbit, and against the star S2."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares

import lagrange as lg
from elements import Kepler, State
from lagrange.fitting import ConvergenceWarning
from tests.support import close

TIMES, STATION = np.linspace(0, 12, 20), np.array([0.1, 0.3, -0.2])
TRUTH = np.asarray(Kepler(1, 0.3, 0.7, 1, 2, 0.5).to_state(1).as_vector())
GUESS = State(1.03 * TRUTH[:3], TRUTH[3:] + 0.02)


def kepler(start, mu):
    """The states at `TIMES`, by Lagrange's f and g functions."""
    r, v, distance = start[:3], start[3:], np.linalg.norm(start[:3])
    a = 1 / (2 / distance - v @ v / mu)
    n, e_cos, e_sin, t = np.sqrt(mu / a**3), 1 - distance / a, r @ v / np.sqrt(mu * a), TIMES[:, None]
    turn = n * t
    for _ in range(60):
        turn = n * t + e_cos * np.sin(turn) - e_sin * (1 - np.cos(turn))
    position = (1 - a / distance * (1 - np.cos(turn))) * r + (t - (turn - np.sin(turn)) / n) * v
    far = np.linalg.norm(position, axis=1, keepdims=True)
    return position, (1 - a / far * (1 - np.cos(turn))) * v - n * a**2 * np.sin(turn) / (far * distance) * r


def direction(r, v, t):
    return (r - STATION) / jnp.linalg.norm(r - STATION)


def delay(r, v, t, speed, bias):
    return jnp.linalg.norm(r - STATION) / speed + bias


def doppler(r, v, t, zero, other):
    return v[2] + zero + other


def measured(start, mu, bias):
    offsets = kepler(start, mu)[0] - STATION
    ranges = np.linalg.norm(offsets, axis=1)
    return offsets / ranges[:, None], ranges / 3e14 + bias


SIGMAS = np.array([1e-3, 2e-3, 5e-4]), np.linspace(1e-19, 5e-19, 20)
NOISE = np.random.default_rng(0).normal(size=(20, 3)), np.random.default_rng(1).normal(size=20)
VALUES = [exact + s * noise for exact, s, noise in zip(measured(TRUTH, 1, 2e-17), SIGMAS, NOISE, strict=True)]
DATA = [
    lg.Observations(direction, TIMES, VALUES[0], SIGMAS[0], name="sky"),
    lg.Observations(delay, TIMES[::-1], VALUES[1][::-1], SIGMAS[1][::-1], name="radar", speed=3e14, bias=0),
]


@pytest.fixture(scope="module")
def result():
    priors = {"MU": (1.001, 5e-4)}
    return lg.fit_observations(lg.System(1.02), GUESS, DATA, parameters=["radar.bias", "mu"], priors=priors)


def test_the_minimum_and_the_covariance_are_scipys_whatever_the_sizes(result):
    def weighted(x):
        parts = zip(VALUES, measured(x[:6], x[7], 1e-17 * x[6]), SIGMAS, strict=True)
        return np.hstack([*(((seen - own) / sigma).ravel() for seen, own, sigma in parts), (1.001 - x[7]) / 5e-4])

    expected = least_squares(weighted, [*TRUTH, 2, 1], "3-point", xtol=1e-14, ftol=1e-14)
    units = np.array([1] * 6 + [1e-17, 1])
    covariance = np.linalg.inv(expected.jac.T @ expected.jac) * np.outer(units, units)
    sigmas, found = np.sqrt(np.diag(covariance)), np.hstack([result.state.as_vector(), *result.parameters.values()])
    assert (result.converged, result.degrees_of_freedom) == (True, 81 - 8)
    assert result.chi2 == pytest.approx(2 * expected.cost, abs=1e-5)
    np.testing.assert_allclose((found - expected.x * units) / sigmas, 0, atol=1e-3)
    np.testing.assert_allclose((result.covariance - covariance) / np.outer(sigmas, sigmas), 0, atol=1e-3)
    close(result.residuals["radar"][::-1] / SIGMAS[1], expected.fun[60:80], 1e-3)
    assert (result.system.mu, result.observations["radar"].parameters["bias"]) == (found[7], found[6])
    assert len(result.plot().axes) == 2


def test_the_covariance_is_propagated_whole(result):
    path = lg.propagate(result.system, result.state, TIMES)
    cartesian = lg.propagate_covariance(path, result.covariance, parameters=result.parameters).to(State)
    x = np.append(result.state.as_vector(), result.system.mu)
    ends = [[kepler(y[:6], y[6])[0][-1] for y in (x + step, x - step)] for step in 1e-6 * np.eye(7)]
    slopes, kept = np.subtract(*np.swapaxes(ends, 0, 1)).T / 2e-6, [0, 1, 2, 3, 4, 5, 7]
    close(cartesian.covariance[-1, :3, :3], slopes @ result.covariance[kept][:, kept] @ slopes.T, 1e-6)
    by_text = lg.propagate_covariance(path, result.covariance, parameters=["radar.bias", "mu"])
    np.testing.assert_array_equal(by_text.to(State).covariance, cartesian.covariance)
    with pytest.raises(ValueError, match=r"no parameter 'radar\.bais'"):
        lg.propagate_covariance(path, result.covariance, parameters=["radar.bais", "mu"])


def test_angles_are_compared_the_short_way_round():
    """The longitudes are given from 0 to 360°, and computed from −180° to 180°."""

    def angles(r, v, t):
        return jnp.degrees(jnp.array([jnp.arctan2(r[1], r[0]), jnp.arctan2(r[2], jnp.hypot(r[0], r[1]))]))

    x, y, z = kepler(TRUTH, 1)[0].T
    seen = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))]).T
    assert (seen[:, 0] > 180).any()
    result = lg.fit_observations(lg.System(1), GUESS, lg.Observations(angles, TIMES, seen, 1e-3, wrap=[360, 0]))
    close(result.state.as_vector(), TRUTH, 1e-8)
    assert abs(result.residuals["angles"]).max() < 1e-7
    with pytest.raises(ValueError, match="size of a turn"):
        lg.Observations(angles, TIMES, seen, 1e-3, wrap=[360, 0, 0])


def test_unknowns_that_the_data_cannot_separate_are_named():
    speeds = lg.Observations(doppler, TIMES, kepler(TRUTH, 1)[1][:, 2] + 0.1, 1e-3, name="speed", zero=0, other=0)
    with pytest.warns(ConvergenceWarning, match=r"determine speed\.zero apart from speed\.other,"):
        result = lg.fit_observations(lg.System(1), GUESS, [DATA[0], speeds], parameters=["speed.zero", "speed.other"])
    assert sum(result.parameters.values()) == pytest.approx(0.1, abs=1e-3)
    assert result.uncertainties["speed.zero"] > 1e3
    assert result.uncertainties["position"].max() < 1e-2
    with pytest.warns(ConvergenceWarning, match="determine position apart from velocity,"):  # a turn about z
        assert lg.fit_observations(lg.System(1), GUESS, speeds, parameters="speed.zero").chi2 < 1e-6


def test_a_prior_on_the_state_counts_as_a_measurement_of_it():
    result = lg.fit_observations(lg.System(1), GUESS, DATA[0], priors={"position": (TRUTH[:3], 1e-9)})
    close(result.state.position, TRUTH[:3], 1e-10)
    close(result.uncertainties["position"], np.full(3, 1e-9), 1e-6)


@pytest.mark.parametrize(
    ("values", "sigma", "message"),
    [
        ([1, np.nan, 3], 1, r"values of the observations 'delay'.*missing \(at index 1\)"),
        ([1, 2, None], 1, r"missing \(at index 2\)"),
        (np.ma.masked_equal([1, 2, 3], 1), 1, r"missing \(at index 0\)"),
        ([1, 2, 3], [1, 0, 1], r"sigma.*positive.*index 1"),
        ([1, 2], 1, "must have shapes"),
        (np.ones((3, 2)), np.ones(3), r"write sigma\[:, None\]"),
    ],
)
def test_bad_measurements(values, sigma, message):
    with pytest.raises(ValueError, match=message):
        lg.Observations(delay, [0, 1, 2], values, sigma, speed=1, bias=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": ["radar.bais"]}, r"did you mean 'radar\.bias'"),
        ({"priors": {"mu": (1, 1)}}, "add it to parameters"),
        ({"parameters": ["mu"], "priors": {"mu": 1}}, "must be a pair"),
        ({"observations": [DATA[0], DATA[0]]}, "a name of its own"),
        ({"observations": []}, "must be a list of Observations"),
        ({"observations": lg.Observations(direction, TIMES, TIMES, 1)}, r"returns shape \(3,\)"),
        ({"observations": lg.Observations(delay, TIMES, TIMES, 1, speed=0, bias=0)}, "'delay'.* not finite at t = 0"),
    ],
)
def test_bad_problems(change, message):
    with pytest.raises(ValueError, match=message):
        lg.fit_observations(**{"system": lg.System(1), "initial": GUESS, "observations": DATA} | change)


SUN, KILOMETRES_A_SECOND = 39.476926409, 4.740470464
"""GM in au³/yr², and one au/yr."""


def on_the_sky(r, v, t, distance, offset, drift):
    """West and north in arcseconds, for axes that point north, east and away, and a distance in parsecs."""
    return jnp.array([-r[1], r[0]]) / distance + offset + drift * (t - 2009)


def receding(r, v, t, offset):
    return KILOMETRES_A_SECOND * v[2] + offset


def s2(folder):
    def table(name, scale=1):
        rows = np.loadtxt(folder / f"data/s2/{name}.csv", delimiter=",", skiprows=1)
        rows[:, 2::2] *= scale
        return rows

    sky = np.vstack([table("astrometry_SHARP"), table("astrometry_NACO", 1.42)])
    speed = np.vstack([table(f"velocity_{name}") for name in ("NACO", "OSIRIS", "SINFONI")])
    frame = {"distance": 8000, "offset": [0, 0], "drift": [0, 0]}
    return [
        lg.Observations(on_the_sky, sky[:, 0], sky[:, 1::2], sky[:, 2::2], name="sky", **frame),
        lg.Observations(receding, *speed.T, name="speed", offset=0),
    ]


@pytest.mark.parametrize("t0", [2002.3, pytest.param(2010.3, marks=pytest.mark.exhaustive)])
def test_the_star_s2(data, t0):
    guess = Kepler(1000, 0.88, *np.radians([135, 225, 65]), np.pi * (t0 - 2002.3) / 8)
    unknowns = ["mu", "sky.distance", "sky.offset", "sky.drift", "speed.offset"]
    result = lg.fit_observations(lg.System(4e6 * SUN), guess, s2(data), parameters=unknowns, t0=t0)
    x = result.state.to(Kepler, result.system.mu)
    print(result, x.as_vector(), np.degrees([x.i, x.raan, x.argp]) % 360)
    assert (result.converged, result.degrees_of_freedom) == (True, 321)
    assert result.chi2 == pytest.approx(383.57, abs=0.01)
    for name, unit, expected in (("mu", 1e6 * SUN, [4.2704, 0.2087]), ("sky.distance", 1e3, [8.1634, 0.2048])):
        np.testing.assert_allclose(
            np.divide([result.parameters[name], result.uncertainties[name]], unit), expected, atol=2e-4
        )
    np.testing.assert_allclose(
        [x.e, *np.degrees([x.i, x.raan, x.argp]) % 360], [0.88547, 134.096, 226.353, 65.245], rtol=1e-5
    )
