"""Mistakes of units give warnings, and the textbook's words give the orbit that they mean."""

import math

import numpy as np
import pytest

from lagrange.bodies import EARTH
from lagrange.io import ScenarioError, load_scenario
from tests.scenarios.test_scenarios import SCENARIO

THIRD_BODY = """kind = "third-body"
mu = {}
orbit = {{a = {}, e = 0, i = 0, raan = 0, argp = 0, mean_anomaly = 0}}"""


@pytest.fixture
def load(tmp_path):
    def load(*changes):
        text = SCENARIO
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "orbit.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "orbit.toml")

    return load


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"30°"', "120", 'initial.raan: a plain angle is in radians.*"120 deg"'),
        ("argp = 1.0", 'argp = "-90"', "initial.argp: a plain angle is in radians"),
        ("mean_anomaly = 0", "true_anomaly = 45", "initial.true_anomaly: a plain angle"),
        ('"12163 km"', "12163", "pericentre is inside the body: it is 11.995.* SI"),
        ('"12163 km"', '"5000 km"', "pericentre is inside the body: it is 4931 km"),
        ('"earth"', '"earth"\nmu = 398600.4418', "body.mu: 398600.4 is far from the body's.* SI"),
        ("scale = 2", "radius = 6378", r"perturbations\[1\].radius: 6378 is far from the body's.* SI"),
        ("scale = 2", "j2 = -1.08e-3", "j2: -0.00108 is far"),
        ('"j2"', '"schwarzschild"\nc = 299792.458', "c: 299792.5 is far from the true value"),
        ('kind = "j2"', THIRD_BODY.format(4902.8, 3.844e8), "mu: 4902.8 is the value for Moon in km"),
        ('kind = "j2"', THIRD_BODY.format(4.9028e12, 384400), "orbit: the pericentre is inside"),
    ],
)
def test_a_likely_mistake_of_units_gives_a_warning(load, old, new, message):
    with pytest.warns(UserWarning, match=message):
        load(old, new)


def test_large_angles_that_are_meant_give_no_warning(load):
    assert load('"30°"', '"120 rad"').initial.raan == 120
    flyby = load('"12163 km"', '"-12163 km"', "0.0138", "2", "mean_anomaly = 0", "mean_anomaly = -40")
    assert flyby.initial.mean_anomaly == -40


@pytest.mark.parametrize(("a", "e"), [(2e7, 0.6), (-2e7, 1.5)])
def test_a_true_anomaly_puts_the_body_there(load, a, e):
    changes = ('"12163 km"', str(a), "0.0138", str(e), '"52.6 deg"', "0", '"30°"', "0")
    position = load(*changes, "mean_anomaly = 0", "true_anomaly = -2").initial.to_state(EARTH.mu).position
    distance = a * (1 - e**2) / (1 + e * math.cos(2))
    np.testing.assert_allclose(position, [distance * math.cos(1), -distance * math.sin(1), 0], rtol=1e-13)


@pytest.mark.parametrize(
    "changes",
    [
        ("raan", "Omega", "argp", "omega", "mean_anomaly", "M"),
        ("\na =", "\nsemi_major_axis =", "\ne =", "\neccentricity =", "\ni =", "\ninc =", "mean_anomaly", "f"),
        ("argp = 1.0", f"varpi = {1 + math.pi / 6}", "mean_anomaly = 0", f"mean_longitude = {1 + math.pi / 6}"),
    ],
)
def test_other_names_give_the_same_orbit(load, changes):
    np.testing.assert_allclose(load(*changes).initial.as_vector(), load().initial.as_vector(), atol=1e-15)


def test_times_by_step_and_in_orbits(load):
    assert load("count = 5", 'step = "50 min"').times.tolist() == [0, 3000, 6000, 7200]
    assert load("count = 5", "step = 0.1", '"2 hours"', "-0.3").times.tolist() == [0, -0.1, -0.2, -0.3]
    period = 2 * math.pi * math.sqrt(12163e3**3 / 3.986004418e14)
    times = load('"2 hours"', '"10 orbits"', "count = 5", 'step = "1 orbit"').times
    np.testing.assert_allclose(times, period * np.arange(11), rtol=1e-13)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("argp", "argument_of_latitude"), "choose from"),
        (("mean_anomaly", "hyperbolic_anomaly"), "choose from"),
        (("raan", "OMEGA"), "choose from"),
        (("[times]", "nu = 1\n[times]"), "keep one of them"),
        (("[times]", "Omega = 1\n[times]"), "keep one of them"),
        (("count = 5", "step = 0"), "give a longer step"),
        (("count = 5", "count = 5\nstep = 1"), "clashes with count"),
        (('"12163 km"', "-2e7", "0.0138", "2", '"2 hours"', '"2 orbits"'), "no period"),
        (('"12163 km"', "-2e7", "0.0138", "2", "mean_anomaly = 0", "nu = 3"), "beyond the asymptotes"),
    ],
)
def test_advice_never_leads_to_another_orbit(load, changes, message):
    with pytest.raises(ScenarioError, match=message):
        load(*changes)
