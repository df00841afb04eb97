"""Real orbits. The manual's validation page gives the figures that these print."""

import json

import numpy as np
import pytest
from matplotlib.image import imread

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating
from lagrange.cli import main
from lagrange.constants import YEAR
from tests.support import name_of

EGM, LAGEOS = "data/gravity/EGM2008_120.gfc", "data/sp3/ilrsa.orb.lageos2.160319.v35.sp3"


def fitted(capsys, *arguments):
    assert main(["fit", *map(str, arguments), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    print({"rms": record["rms"], **record["values"]})
    return record


def satellite(data, name, area_to_mass, *more):
    return data / name, "--gravity", data / EGM, "--area-to-mass", area_to_mass, *more


def test_a_week_of_lageos_2_is_fitted_to_a_metre(data, capsys, tmp_path):
    record = fitted(
        capsys, *satellite(data, LAGEOS, 6.97477e-4), "--reflectivity", 1.13, "--figure", tmp_path / "fit.png"
    )
    assert record["rms"] == pytest.approx(0.73, abs=0.01)
    assert imread(tmp_path / "fit.png").std() > 0.05


@pytest.mark.exhaustive
def test_the_node_of_lageos_2_after_2_4_years_does_not_depend_on_the_fields_tide_system(data):
    """JGM-3 holds the permanent tide and EGM2008 does not. Counting it twice would move the node by 17″."""
    observed, nodes = lg.read(data / LAGEOS), []
    for field in (EGM, "data/gravity/JGM3.gfc"):
        system = lg.earth_system(observed.epochs[0], gravity=data / field, area_to_mass=6.97477e-4, reflectivity=1.13)
        times, inertial = observed.for_system(system)
        result = lg.fit(system, inertial.state(), times, inertial.position)
        nodes.append(np.degrees(lg.propagate(system, result.state, 2.4 * YEAR).to(Kepler).raan[0]))
    print(nodes)
    assert 3600 * abs(nodes[0] - nodes[1]) < 3


@pytest.fixture(scope="module")
def mercury(data):
    observed = lg.read(data / "data/horizons/mercury_vectors.txt")
    system = lg.solar_system(observed.epochs[0], body="mercury")
    times, observed = observed.for_system(system)
    return system, times[times < 50 * YEAR], observed[times < 50 * YEAR]


@pytest.mark.exhaustive
@pytest.mark.parametrize("gauge", [Osculating(), Canonical()], ids=name_of)
def test_mercury_stays_within_ten_kilometres_for_fifty_years(mercury, gauge):
    system, times, observed = mercury
    error = np.linalg.norm(
        lg.propagate(system, observed.state(), times, gauge=gauge).position - observed.position, axis=1
    ).max()
    print(error)
    assert error < 1e4


def test_relativity_adds_42_98_arcseconds_a_century_to_mercurys_perihelion(mercury):
    system, times, observed = mercury
    relativity = system.terms[0].perturbation
    newtonian = lg.System(
        system.mu, sum((f * part for f, part in system.terms[1:]), 0 * relativity), reference=system.reference
    )
    with_it, without = (lg.propagate(each, observed.state(), times) for each in (system, newtonian))
    apses = [
        np.cross(p.velocity, np.cross(p.position, p.velocity)) / system.mu
        - p.position / np.linalg.norm(p.position, axis=1, keepdims=True)
        for p in (with_it, without)
    ]
    turn = np.linalg.norm(np.cross(*apses), axis=1) / np.prod(np.linalg.norm(apses, axis=2), axis=0)
    print(rate := np.degrees(np.polyfit(times / (100 * YEAR), turn, 1)[0]) * 3600)
    assert rate == pytest.approx(42.98, abs=0.01)


@pytest.mark.exhaustive
def test_the_strength_of_relativity_is_recovered_from_mercurys_positions(mercury):
    system, times, observed = mercury
    halved = lg.System(system.mu, sum((f * part for f, part in system.terms[1:]), 0.5 * system.terms[0].perturbation))
    print(result := lg.fit(halved, observed.state(), times, observed.position, parameters=["schwarzschild.scale"]))
    assert result.parameters["schwarzschild.scale"] == pytest.approx(1, abs=0.01)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "area_to_mass", "more", "limit"),
    [
        ("asi.orb.etalon2.171209.v70.sp3", 9.3e-4, (), 0.2),
        ("COD0MGXFIN_20183640000_01D_05M_ORB.SP3", 0.02, ("--object", "G01"), 0.15),
    ],
    ids=["Etalon-2", "GPS"],
)
def test_higher_satellites(data, capsys, name, area_to_mass, more, limit):
    arguments = satellite(data, f"data/sp3/{name}", area_to_mass, *more, "--parameters", "radiation.reflectivity")
    assert fitted(capsys, *arguments)["rms"] < limit


@pytest.mark.exhaustive
def test_pallas(data, capsys):
    assert fitted(capsys, data / "data/horizons/pallas_vectors.txt")["rms"] < 2500
