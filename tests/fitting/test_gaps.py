"""A fit finds its way across gaps and from a distant t0, and never vouches for a wrong revolution."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lagrange as lg
from elements import Kepler
from lagrange.fitting import ConvergenceWarning
from tests.support import close

SYSTEM, PASS = lg.System(1), np.linspace(0, 0.3, 10)
SCHEDULES = {
    "two passes": np.r_[PASS, 600 + PASS],
    "t0 far before": 5000 + np.linspace(0, 1, 20),
    "t0 far after two passes": np.r_[PASS - 900, PASS - 500],
    "five passes": (np.array([-410, -37, 0, 95, 700])[:, None] + PASS[::3]).ravel(),
    "one position every few revolutions": np.sort(np.random.default_rng(0).uniform(0, 400, 20)),
    "a lone position at t0": np.r_[0, 300 + np.linspace(0, 0.5, 19)],
}


def orbit(a=1.0, e=0.1, anomaly=0.3):
    return Kepler(a, e, 1, 0, 0, anomaly)


def positions(times, e=0.1, anomaly=0.3):
    """Those of `orbit()`, from Kepler's equation by iteration."""
    eccentric = mean = anomaly + times
    for _ in range(200):
        eccentric = mean + e * np.sin(eccentric)
    across = np.sqrt(1 - e**2) * np.sin(eccentric)
    return np.column_stack([np.cos(eccentric) - e, across * np.cos(1), across * np.sin(1)])


QUICK = ("two passes", "t0 far after two passes")


@pytest.mark.parametrize("a", [1.001, 1.00703], ids=["a radian behind", "a whole revolution behind"])
@pytest.mark.parametrize(
    "schedule", [name if name in QUICK else pytest.param(name, marks=pytest.mark.exhaustive) for name in SCHEDULES]
)
def test_the_true_orbit_is_found(schedule, a):
    times = SCHEDULES[schedule]
    result = lg.fit(SYSTEM, orbit(a), times, positions(times))
    assert result.converged
    close(result.state.as_vector(), orbit().to_state(1).as_vector(), 1e-7)


@pytest.mark.exhaustive
@settings(max_examples=30)
@given(
    st.sampled_from(list(SCHEDULES)),
    st.floats(0.97, 1.03),
    st.sampled_from([0, 0.3, 0.7]),
    st.floats(-3, 3),
    st.sampled_from([1e-7, 1e-5, 1e-3]),
    st.booleans(),
)
def test_a_fit_that_converges_is_on_the_right_revolution(schedule, a, e, anomaly, noise, weighted):
    times, errors = SCHEDULES[schedule], np.random.default_rng(0).normal(0, noise, (20, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        observed = positions(times, e, anomaly) + errors
        result = lg.fit(SYSTEM, orbit(a, e, anomaly), times, observed, sigma=noise if weighted else None)
    assert result.converged or noise == 1e-3
    if result.converged:
        assert (result.residuals**2).sum() <= (errors**2).sum()
        assert abs(result.state.to(Kepler, 1).a ** -1.5 - 1) * np.ptp(times) < 1


def test_a_gap_that_the_data_cannot_bridge_is_reported():
    """Both passes see one part of the orbit, and give the period too roughly to count the 300 revolutions between."""
    times = np.r_[PASS, 600 * np.pi + PASS]
    observed = positions(times) + np.random.default_rng(0).normal(0, 1e-3, (20, 3))
    with pytest.warns(ConvergenceWarning, match="number of revolutions"):
        assert not lg.fit(SYSTEM, orbit(1.001), times, observed).converged


@pytest.mark.exhaustive
def test_a_t0_that_the_data_cannot_reach_is_reported():
    times = SCHEDULES["t0 far before"]
    with pytest.warns(lg.ValidityWarning, match="t0 is so far from the data"):
        lg.fit(SYSTEM, orbit(), times, positions(times), sigma=1e-3)


def test_the_covariance_is_that_of_the_state_at_t0():
    times, sigma = 40 + np.linspace(0, 5, 20), np.geomspace(1e-6, 1e-4, 20)[:, None]
    result = lg.fit(SYSTEM, orbit(1.001), times, positions(times), sigma=sigma)
    start = np.asarray(orbit().to_state(1).as_vector())
    starts = result.state.with_vector(start + 1e-7 * np.array([np.eye(6), -np.eye(6)]))
    ahead, behind = np.asarray(lg.propagate(SYSTEM, starts, times).position)
    rows = ((ahead - behind) / (2e-7 * sigma)).reshape(6, -1)
    close(result.covariance, np.linalg.inv(rows @ rows.T), 1e-3)


def test_positions_that_no_orbit_passes_are_not_called_a_fit():
    with pytest.warns(ConvergenceWarning):
        assert not lg.fit(
            SYSTEM, orbit(), np.linspace(0, 6, 20), np.random.default_rng(0).normal(size=(20, 3))
        ).converged
