"""Published figures, through the engine. The manual's table must show the values computed here."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import lagrange as lg
from elements import Equinoctial, Kepler, Label
from gauges import Canonical, Osculating
from lagrange.bodies import EARTH, SUN
from lagrange.cli import main
from lagrange.constants import AU, DAY, YEAR
from lagrange.io import load_example
from tests.support import about, close, exhaustive, name_of

MAS_A_YEAR, DEGREES_A_YEAR = np.degrees(YEAR) * 3.6e6, np.degrees(YEAR)
SUN_SYNCHRONOUS = 2 * np.pi / (365.2421897 * DAY)
TABLE = Path(__file__).parents[2] / "docs" / "published.md"


def agrees(value, computed, published=None, within=None):
    """`computed` is the closed form, to the digits that the manual shows."""
    assert f"{float(value):.{len(computed.partition('.')[2])}f}" == computed
    assert computed.replace("-", "−") in TABLE.read_text(encoding="utf-8")
    if published is not None:
        assert float(value) == pytest.approx(published, abs=within)


def terms(body, a, e, degrees, argp=0):
    return lg.secular_rates(about(body), Kepler(a, e, np.radians(degrees), 0, argp, 0)).terms


def point_mass(solar_masses):
    return lg.Body(solar_masses * SUN.mu, 1)


def test_the_lageos_satellites():
    first, second = terms(EARTH, 12270e3, 0.004433, 109.84), terms(EARTH, 12162.08e3, 0.013798, 52.66)
    agrees(first["lense_thirring"].raan * MAS_A_YEAR, "30.669", 30.67, 0.005)
    agrees(first["lense_thirring"].argp * MAS_A_YEAR, "31.227")
    agrees(second["lense_thirring"].raan * MAS_A_YEAR, "31.501", 31.50, 0.005)
    agrees(second["lense_thirring"].argp * MAS_A_YEAR, "-57.320", -57.00, 0.57)
    agrees(second["schwarzschild"].argp * MAS_A_YEAR, "3352.58")
    agrees(terms(EARTH, 12163e3, 0.0138, 52.66)["schwarzschild"].argp * MAS_A_YEAR, "3351.94", 3351.95, 0.02)


@pytest.mark.parametrize(
    ("term", "computed", "published", "within"),
    [
        ("schwarzschild", "42.9805", 42.9799, 1e-3),
        ("j2", "0.02845", 0.0286, 2e-4),
        ("lense_thirring", "-0.002015", -0.002, 5e-5),
    ],
)
def test_mercury(term, computed, published, within):
    rates = terms(SUN, 0.38709927 * AU, 0.20563593, 3.381)[term]
    agrees((rates.argp + np.cos(np.radians(3.381)) * rates.raan) * MAS_A_YEAR / 10, computed, published, within)


@pytest.mark.parametrize(
    ("days", "e", "mass", "computed", "published", "within"),
    [
        (0.322997448911, 0.6171334, 2.828378, "4.226598", 4.226598, 5e-6),
        (0.1022515592973, 0.087777023, 2.587052, "16.899365", 16.899323, 5e-5),
    ],
    ids=["Hulse-Taylor", "double pulsar"],
)
def test_the_pulsars(days, e, mass, computed, published, within):
    a = np.cbrt(mass * SUN.mu * (days * DAY / (2 * np.pi)) ** 2)
    agrees(terms(point_mass(mass), a, e, 45)["schwarzschild"].argp * DEGREES_A_YEAR, computed, published, within)


def test_s2():
    body, a = point_mass(4.261e6), 1031.32 * AU
    period = 2 * np.pi * np.sqrt(a**3 / body.mu)
    agrees(np.degrees(terms(body, a, 0.884649, 45)["schwarzschild"].argp * period) * 60, "12.156", 12.1, 0.1)


def test_sun_synchronous_orbits():
    def excess(a, e, degrees):
        return terms(EARTH, a, e, degrees)["j2"].raan / SUN_SYNCHRONOUS - 1

    agrees(brentq(lambda i: excess(EARTH.radius + 800e3, 1e-6, i), 91, 110), "98.603", 98.6, 0.05)
    agrees(brentq(lambda a: excess(1e3 * a, 0.2, 98.6), 7000, 8000), "7346.795", 7346.846, 0.074)


@pytest.mark.parametrize(
    ("between", "computed", "published"), [((50, 80), "63.43495", 63.4349), ((100, 130), "116.56505", 116.5651)]
)
def test_the_critical_inclinations(between, computed, published):
    agrees(brentq(lambda i: 1e6 * terms(EARTH, 8e6, 0.1, i)["j2"].argp, *between), computed, published, 1e-4)


def test_the_frozen_eccentricity():
    """The formula is of lowest order in e, and the root of the whole rate lies 1e-5 of its value away."""
    system = lg.System(EARTH.mu, lg.Zonal([EARTH.j2, -2.53265649e-6], EARTH.radius))

    def apse_rate(e):
        return 1e6 * lg.secular_rates(system, Kepler(EARTH.radius + 800e3, e, np.radians(98.603), 0, np.pi / 2, 0)).argp

    agrees(1e3 * brentq(apse_rate, 5e-4, 2e-3, xtol=1e-14), "1.0276", 1.02763, 2e-5)


DISTANT = lg.System(1, lg.ThirdBody(1e12, Kepler(1e6, 0, 0, 0, 0, 0)))


@pytest.mark.parametrize(
    ("between", "computed", "published"), [((20, 60), "39.2315", 39.2), ((120, 160), "140.7685", 140.8)]
)
def test_the_kozai_lidov_angles(between, computed, published):
    def apse_rate(degrees):
        x = Kepler(1, 1e-4, np.radians(degrees), 0, np.pi / 2, 0)
        return 1e6 * lg.secular_rates(DISTANT, x, average_over="third_body").argp

    agrees(brentq(apse_rate, *between, xtol=1e-7), computed, published, 0.05)


@pytest.mark.parametrize(("degrees", "computed"), [(60, "0.7638"), exhaustive(65, "0.8380")])
def test_the_kozai_lidov_cycle(degrees, computed):
    """From e = 0.001, the doubly averaged orbit reaches √(1 − (5/3) cos²i), and comes back."""
    start = Kepler(1, 1e-3, np.radians(degrees), 0, 0.8, 0).with_label(Label("osculating", mean=True))
    times = np.linspace(0, 1e7, 5000)
    mean = lg.propagate_mean(DISTANT, start, times, order=1, average_over="third_body", rtol=1e-7).mean
    e = np.hypot(mean.f, mean.g)
    agrees(e.max(), computed, np.sqrt(1 - 5 / 3 * np.cos(np.radians(degrees)) ** 2), 1e-5)
    assert e[e.argmax() :].min() < 0.01


@pytest.mark.parametrize("gauge", [Osculating(), Canonical()], ids=name_of)
def test_the_laplace_lagrange_frequencies_of_jupiter_and_saturn(gauge):
    """The textbook's mean motions do not follow exactly from its a, so each planet's rates are scaled to its own."""
    masses, a, n = np.array([1, 9.54786e-4, 2.85837e-4]), np.array([5.202545, 9.554841]), np.array([30.3374, 12.1890])
    small = 1e-5 * np.eye(2)  # the first or the second planet is eccentric and inclined
    rates = lg.secular_rates(lg.NBody(masses), Equinoctial(a, small, 0, small, 0, 0), gauge=gauge)
    scale = n / rates.keplerian.true_longitude / 1e-5
    g, f = (np.sort(np.real_if_close(np.linalg.eigvals((turned * scale).T))) for turned in (rates.g, rates.k))
    if gauge.name == "canonical":  # its masses differ by their own order
        close(g, [9.63435e-4, 6.09908e-3], 2e-3)
        assert abs(g[0] / 9.63435e-4 - 1) > 1e-4
    else:
        for value, computed in zip((*g, f[0]), ("3.468", "21.957", "-25.425"), strict=True):
            agrees(3600 * value, computed)
        close(g, [9.63435e-4, 6.09908e-3], 2e-6)
    assert abs(f[1]) < 1e-10


def test_resonant_planets_are_flagged():
    with pytest.warns(lg.ValidityWarning, match="bodies 1 and 2 are resonant, with periods near 1:2"):
        lg.secular_rates(lg.NBody([1, 1e-4, 1e-4]), Equinoctial([1, 1.59], [[0.01], [0.02]], 0, 0, 0, 0))


@pytest.mark.parametrize(
    ("example", "term", "shown"),
    [
        ("lageos", "lense_thirring", "30.669"),
        ("mercury", "schwarzschild", "42.980"),
        exhaustive("lageos2", "lense_thirring", "31.50"),
        exhaustive("double-pulsar", "schwarzschild", "16.8993"),
        exhaustive("s2", "schwarzschild", "12.1558"),
    ],
)
def test_the_command_prints_the_fields_units(example, term, shown, capsys):
    assert main(["secular", "--example", example, "--gauges", "osculating"]) == 0
    assert shown in next(line for line in capsys.readouterr().out.splitlines() if line.startswith(term))


@pytest.mark.exhaustive
def test_the_whole_rate_of_the_mean_anomaly_is_the_same_in_each_gauge(capsys):
    assert main(["secular", "--example", "mercury", "--json"]) == 0
    osculating, canonical = json.loads(capsys.readouterr().out)["gauges"].values()
    own = [gauge["terms"]["total"]["mean_anomaly"] for gauge in (osculating, canonical)]
    assert own[0] - own[1] == pytest.approx(canonical["mean_motion"] - osculating["mean_motion"], rel=1e-5)
    assert own[0] / own[1] < 0
    assert load_example("mercury").given.label.mean
