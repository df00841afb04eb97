"""Averaging from a scenario and the command line, and its phase portrait."""

import json

import numpy as np
import pytest
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler
from lagrange.cli import main
from lagrange.constants import DAY, YEAR

from .cases import companion

GEOSTATIONARY = """
version = 1
[body]
mu = 3.986004418e14
radius = 6378137
rotation_rate = 7.292115e-5
[[perturbations]]
kind = "gravity-field"
harmonics = [{degree = 2, order = 2, cosine = 2.43914352398e-6, sine = -1.40016683654e-6}]
[initial]
a = 42164172.931
e = 1e-4
i = 1e-3
raan = 0
argp = 0
mean_anomaly = "105.07122 deg"
mean = true
[times]
stop = "2 yr"
count = 9
[run]
gauges = ["osculating"]
"""


@pytest.fixture
def scenario(tmp_path):
    def written(extra=""):
        (path := tmp_path / "geostationary.toml").write_text(GEOSTATIONARY + extra)
        return str(path)

    return written


def test_the_command_keeps_a_resonance(scenario, capsys):
    assert main(["secular", scenario(), "--resonance", "orbit=1,gravity-field=-1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["gauges"]["osculating"]
    assert found["terms"]["total"]["a"] * DAY == pytest.approx(114.68, abs=0.01)
    assert 0 < found["error"] < 1e-5


@pytest.mark.exhaustive
def test_the_command_follows_the_mean_elements_until_a_limit(scenario, capsys):
    """The satellite is back at its first a after half of its libration of 2.3961 years."""
    path = scenario('resonance = {orbit = 1, gravity_field = -1}\nuntil = {a = "42164.170 km"}')
    assert main(["secular", path, "--evolve", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["events"]["a"] / YEAR == pytest.approx(2.3961 / 2, abs=2e-3)
    assert len(found["mean"]["a"]) == len(found["resonant_angle"]) == 5
    assert main(["secular", path, "--evolve"]) == 0
    assert "resonant_angle" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('average_over = ["moon"]', "run.average_over: 'moon' is not the name of a perturbation"),
        ("resonance = {orbit = 1, gravity_feild = -1}", "did you mean 'gravity_field'"),
        ("resonance = {orbit = 0.5}", "run.resonance.orbit"),
        ("until = {height = 3}", "unknown key"),
    ],
)
def test_bad_keys(scenario, extra, message):
    with pytest.raises(ValueError, match=message):
        lg.io.load_scenario(scenario(extra))


@pytest.mark.exhaustive
def test_the_curve_of_a_phase_portrait_keeps_kozais_integral():
    x = Kepler(1, 0.3, np.radians(60), 0, np.pi / 2, 0)
    figure = lg.plot.phase_portrait(lg.System(1, companion(1000)), x, average_over="all")
    degrees, e = next(line for line in figure.axes[0].lines if "motion" in line.get_label()).get_data()
    plt.close(figure)
    sin_squared = 1 - (1 - 0.3**2) / 4 / (1 - e**2)
    integral = e**2 * (2 - 5 * sin_squared * np.sin(np.radians(degrees)) ** 2)
    assert np.ptp(e) > 0.4
    assert integral == pytest.approx(0.3**2 * (2 - 5 * 0.75), abs=2e-3)
