"""Averaging among several planets, and the analysis of frequencies."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import Kepler, Label
from gauges import Canonical, Osculating
from tests.support import close, exhaustive, name_of

from .cases import ARCSECONDS, GIANTS, JUPITER_AND_SATURN, SUN_IN_AU, period_of

THREE = Kepler([1, 2.27, 5.5], [0.1, 0.05, 0.1], [0.1, 0.2, 0.05], [0, 1, 2], [2, 3, 1], [1, 5, 3])


@given(st.floats(0.5, 3), st.floats(-3, -0.5), st.floats(0, 6))
def test_frequencies_and_amplitudes_come_out_strongest_first(first, second, phase):
    times, expected = np.linspace(100, 300, 700), np.array([first, second, first + 0.1])
    amplitudes = np.array([2, 1j, 1e-3 * np.exp(1j * phase)])
    found = lg.frequencies(times, np.exp(1j * np.outer(times, expected)) @ amplitudes, 3)
    close(found[0], expected, 1e-8)
    close(found[1], amplitudes, 1e-7)


@pytest.mark.parametrize(
    ("times", "signal", "count", "message"),
    [
        (np.arange(8) ** 2, np.ones(8), 1, "evenly spaced"),
        (np.arange(8), np.ones((8, 2)), 1, "one value for each"),
        (np.arange(8), np.ones(8), 3, "count must be"),
        (np.arange(8), np.full(8, np.nan), 1, "finite"),
    ],
)
def test_bad_signals(times, signal, count, message):
    with pytest.raises(ValueError, match=message):
        lg.frequencies(times, signal, count)


@pytest.mark.exhaustive
def test_the_sum_round_a_close_ring_converges():
    """Laplace's coefficient gives Ω̇ = −(n/4) m α² b(3/2, 1; α)."""
    x = Kepler([0.98, 1], [1e-6, 1e-12], [1e-6, 1e-13], 0, 0, 0)
    assert lg.secular_rates(lg.NBody([1, 0, 1e-9]), x).raan[0] == pytest.approx(-3.97573855e-7, rel=1e-6)


@pytest.mark.parametrize(
    ("order", "bodies", "gauge"), [(1, 2, Canonical()), exhaustive(2, 3, Osculating())], ids=name_of
)
@pytest.mark.filterwarnings("ignore::lagrange.ValidityWarning")
def test_the_error_falls_as_the_square_and_the_cube_of_the_masses(order, bodies, gauge):
    """The mean elements are held fixed, since the small divisors among three planets hang on their last digits."""

    def miss(mass):
        system = lg.NBody([1, *(mass * np.array([1, 2, 1.5])[:bodies])])
        mean = THREE[:bodies].with_label(Label(gauge.name, mean=True))
        path = lg.propagate_mean(system, mean, [0, 20.0], order=order, gauge=gauge, rtol=1e-11)
        return abs(path.position - lg.propagate(system, path.state(0), path.times).position).max()

    assert miss(8e-5) / miss(4e-5) == pytest.approx(2 ** (order + 1), rel=0.05)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("order", "expected"), [(1, [3.49, 22.19, -25.68]), (2, [4.028, 28.00, -26.04])])
def test_the_secular_modes_of_jupiter_and_saturn(order, expected):
    """The second row is from direct integration. The great inequality makes the first order miss it by a fifth."""
    years = np.linspace(0, 4e5, 256)
    warning = pytest.warns(lg.ValidityWarning, match='resonance={"body 1": -2, "body 2": 5}')
    with warning if order == 1 else contextlib.nullcontext():
        mean = lg.propagate_mean(GIANTS, JUPITER_AND_SATURN, years, order=order, rtol=1e-5).mean
    g, s = (lg.frequencies(years, z[:, 0], 2)[0] for z in (mean.f + 1j * mean.g, mean.h + 1j * mean.k))
    assert np.append(g, s.min()) * ARCSECONDS == pytest.approx(expected, rel=0.02)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::lagrange.ValidityWarning")
def test_the_great_inequality_of_jupiter_and_saturn():
    """In a direct integration, the strongest long-period term of Saturn's a has a period of 936 years."""
    years, resonance = np.linspace(0, 1e4, 200), {"body 1": -2, "body 2": 5}
    path = lg.propagate_mean(GIANTS, JUPITER_AND_SATURN, years, resonance=resonance, rtol=1e-5)
    assert period_of(years, path.mean_to(Kepler).a[:, 1]) == pytest.approx(936, rel=0.03)


@pytest.mark.exhaustive
def test_a_two_to_one_pair_librates():
    """The values are those of a direct integration over the same thousand years."""
    system = lg.NBody(SUN_IN_AU * np.array([1, 1e-4, 3e-4]))
    start, years = Kepler([1, 2 ** (2 / 3)], [0.15, 0.02], [0.001, 0.002], 0, 0, [0, 0.15]), np.linspace(0, 1e3, 999)
    path = lg.propagate_mean(system, start, years, order=1, resonance={"body 1": -1, "body 2": 2}, rtol=1e-6)
    mean = path.mean_to(Kepler)
    angle = path.resonant_angle - (mean.raan + mean.argp)[:, 0]
    assert abs(angle).max() == pytest.approx(0.41, abs=0.02)
    assert period_of(years, angle) == pytest.approx(114.88, rel=0.005)
