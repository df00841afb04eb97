"""Velocities against positions, on exact Kepler orbits."""

import re
import tracemalloc

import numpy as np
import pytest
from astropy.time import Time, TimeDelta
from hypothesis import given, settings
from hypothesis import strategies as st

from lagrange.io import Ephemeris
from tests.files import samples

MU, SPIN = 3.986004418e14, 7.292115e-5


def kepler(times, a, e=0.0, i=1.0, turning=False):
    """States in SI units, in inertial axes or in ones that turn with the Earth."""
    n, times = np.sqrt(MU / a**3), np.asarray(times, float)
    mean, anomaly = (n * times) % (2 * np.pi), np.full(len(times), np.pi)
    for _ in range(40):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    axes = np.array([[1, 0, 0], np.sqrt(1 - e**2) * np.array([0, np.cos(i), np.sin(i)])])
    r = a * np.column_stack([np.cos(anomaly) - e, np.sin(anomaly)]) @ axes
    v = a * n * np.column_stack([-np.sin(anomaly), np.cos(anomaly)]) @ axes / (1 - e * np.cos(anomaly))[:, None]
    if turning:
        v -= np.cross([0, 0, SPIN], r)
        for vector in (r, v):
            turned = (vector[:, 0] + 1j * vector[:, 1]) * np.exp(-1j * SPIN * times)
            vector[:, 0], vector[:, 1] = turned.real, turned.imag
    return np.hstack([r, v])


def ephemeris(times, rows, centre="Earth"):
    return Ephemeris.of("it", Time("2016-03-13", scale="tt") + TimeDelta(times, format="sec"), rows, centre, "GCRS")


@settings(max_examples=300)
@given(
    st.floats(6.6e6, 5e7) | st.just(42_164e3),
    st.floats(0, 0.95),
    st.floats(0, 3.1),
    st.floats(-1, 6).map(lambda power: 10**power) | st.sampled_from([43_082, 86_164, 86_400]),
    st.integers(2, 40),
    st.booleans(),
    st.sampled_from(["Earth", None]),
)
def test_true_velocities_raise_no_alarm_however_sparse(pericentre, e, i, step, count, turning, centre):
    states = kepler(times := step * np.arange(count), pericentre / (1 - e), e, i, turning)
    assert (ephemeris(times, states, centre).velocity == states[:, 3:]).all()


def test_noise_and_a_manoeuvre_raise_no_alarm():
    states = kepler(times := np.arange(500.0), 7e6)
    states[:, :3] += np.random.default_rng(0).normal(0, 300, (500, 3))
    assert len(ephemeris(times, states)) == 500
    states = kepler(times := 60.0 * np.arange(20), 7e6)
    states[10:] += np.column_stack([times[10:] - 550, np.ones(10)]).repeat(3, axis=1) * 500
    assert len(ephemeris(times, states)) == 20


@pytest.mark.parametrize("write", [samples.sp3, samples.horizons, samples.oem, samples.oem_xml, samples.table])
@pytest.mark.parametrize("factor", [0.1, 1000])
def test_a_wrong_unit_is_corrected_in_every_format(read, write, factor):
    states = kepler(3600 * np.arange(5), 2.66e7, 0.01)
    factor = min(factor, 10) if write is samples.sp3 else factor  # its columns have no room for more
    with pytest.warns(UserWarning, match=f"disagree with its positions.*multiplied by {1 / factor:g}$"):
        found = read(write(states / 1e3 * np.repeat([1, factor], 3)))
    np.testing.assert_allclose(found.velocity, states[:, 3:], atol=1e-5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda states, _: states * np.repeat([1, 3.6], 3),
        lambda states, _: states * np.repeat([1e3, 1], 3),
        lambda states, _: states * np.repeat([1e-3, 1], 3),
        lambda states, _: states * [1, 1, 1, 1, 1, -1],
        lambda states, _: states[:, [0, 1, 2, 4, 3, 5]],
        lambda states, _: np.vstack([states[:12], states[12:] * np.repeat([1, 0.1], 3)]),
        lambda states, times: np.hstack([states[:, :3], kepler(times, 7e6, turning=True)[:, 3:]]),
    ],
    ids=["km/h", "large positions", "small positions", "sign", "order", "one arc", "frame"],
)
def test_any_other_disagreement_is_reported_and_not_corrected(spoil):
    states = spoil(kepler(times := 60.0 * np.arange(20), 7e6), times)
    with pytest.warns(UserWarning, match="disagree with its positions: "):
        assert (ephemeris(times, states).velocity == states[:, 3:]).all()


@pytest.mark.parametrize("times", [[0, 900], [0, 900, 1800], [0, 900, 85_500], 5400 * np.arange(12)], ids=len)
def test_poor_derived_velocities_come_with_their_error(times):
    states = kepler(times, 2.656e7, turning=True)
    with pytest.warns(UserWarning, match="estimated error") as caught:
        error = np.linalg.norm(ephemeris(times, states[:, :3]).velocity - states[:, 3:], axis=1).max()
    assert 0.3 < float(re.search(r"up to (\S+) m/s", str(caught[0].message))[1]) / error < 5


def test_deriving_velocities_takes_little_memory():
    states = kepler(times := 30.0 * np.arange(50_000), 7e6)
    tracemalloc.start()
    found = ephemeris(times, states[:, :3])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(found.velocity - states[:, 3:]).max() < 1e-5
    assert peak < 8 * states.nbytes
