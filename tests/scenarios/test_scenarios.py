import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lagrange as lg
from elements import Delaunay, Kepler, State
from lagrange.io import ScenarioError, example_names, load_example, load_scenario

SCENARIO = """\
version = 1
title = "Étude"

[body]
name = "earth"

[[perturbations]]
kind = "j2"
scale = 2

[initial]
a = "12163 km"
e = 0.0138
i = "52.6 deg"
raan = "30°"
argp = 1.0
mean_anomaly = 0

[times]
stop = "2 hours"
count = 5

[run]
elements = "delaunay"
gauge = "Generalized_Lagrange"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        path = tmp_path / "orbit.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(path, **options)

    return load


def test_units_become_si(load):
    scenario = load(SCENARIO)
    assert type(scenario.initial) is Kepler
    expected = [12163e3, 0.0138, math.radians(52.6), math.pi / 6, 1, 0]
    np.testing.assert_allclose(scenario.initial.as_vector(), expected, rtol=1e-15)
    assert scenario.times.tolist() == [0, 1800, 3600, 5400, 7200]
    assert (scenario.elements, scenario.gauge.name) == (Delaunay, "generalised-lagrange")


def test_a_perturbation_takes_what_it_lacks_from_the_body(load):
    ((factor, j2),) = load(SCENARIO.replace("scale = 2", 'scale = 2\nradius = "6000 km"')).system.terms
    assert (factor, j2.j2, j2.radius) == (2, lg.bodies.EARTH.j2, 6e6)


@pytest.mark.parametrize(
    "saved",
    [
        SCENARIO.encode("utf-8-sig"),
        SCENARIO.encode("utf-16"),
        SCENARIO.encode("utf-16-be"),
        SCENARIO.encode("cp1252"),
        SCENARIO.replace("\n", "\r\n").encode(),
        SCENARIO.replace("\n", "\r").encode(),
        SCENARIO.upper().replace("ÉTUDE", "Étude").replace("1.0", '"1,0"').encode(),
        SCENARIO.replace("version = 1", 'version = "1"').replace("= ", "=\xa0").encode(),
    ],
    ids=["bom", "utf-16", "utf-16-unmarked", "cp1252", "crlf", "cr", "capitals", "pasted"],
)
def test_the_encoding_and_the_line_ends_do_not_matter(load, saved):
    scenario = load(saved)
    assert scenario.title == "Étude"
    assert scenario.initial.raan == pytest.approx(math.pi / 6, rel=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "version: missing: add version = 1"),
        ("version = 1", "version = 2", "version: this release reads version = 1, not 2"),
        ("[times]", "[time]", "time: unknown key: did you mean 'times'?"),
        ('"earth"', '"erth"', "body.name: 'erth' is not the name of a body: did you mean 'earth'?"),
        ('name = "earth"', "mu = -1", "body.mu: -1 is not positive"),
        ('"j2"', '"schwarzchild"', "perturbations[1].kind: .* did you mean 'schwarzschild'?"),
        ('"j2"', '"__import__(1)"', "perturbations[1].kind: .* need --python"),
        ("scale = 2", "radious = 2", "perturbations[1].radious: unknown key: did you mean 'radius'?"),
        ("scale = 2", "pole = [0, 0, 0]", "perturbations[1].pole: .*zero vector"),
        ("[[perturbations]]", "[perturbations]", "perturbations: .* double brackets"),
        ("12163 km", "12163 kg", "initial.a: 'kg' cannot be converted to m"),
        ("12163 km", "12,163 km", "initial.a: .* decimal point"),
        ("12163 km", "12 163 km", "initial.a: .* is not a unit"),
        ('"12163 km"', "12163 km", "not valid TOML: .*line 12"),
        ("0.0138", "-0.1", "initial.e: .*-0.1"),
        ("0.0138", "1.5", "initial.[ae]: .*1.5"),
        ("0.0138", "nan", "initial.e: nan is not finite"),
        ("0.0138", "true", "initial.e: True is not a number"),
        ('"52.6 deg"', "52.6", 'initial.i: .*"52.6 deg"'),
        ("argp = 1.0", "", "initial.argp: missing"),
        ("argp", "arg_p", "initial.arg_p: .* did you mean 'argp'?"),
        ("count = 5", "count = 2.5", "times.count: .* whole number"),
        ("count = 5", "values = [1]", "times.values: clashes"),
        ('"delaunay"', '"delauney"', "run.elements: .* did you mean 'Delaunay'?"),
        ("[run]", "[run]\nrtol = 0", "run.rtol: 0 is not between 0 and 1"),
    ],
)
def test_a_mistake_gets_one_line_with_its_key(load, old, new, message):
    pattern = message.replace("[1]", r"\[1\]").replace("?", r"\?")
    with pytest.raises(ScenarioError, match=f"orbit.toml: {pattern}") as caught:
        load(SCENARIO.replace(old, new))
    assert "\n" not in str(caught.value)


@settings(max_examples=150)
@given(
    line=st.sampled_from([k for k, line in enumerate(SCENARIO.splitlines()) if "=" in line]),
    value=st.sampled_from(["[]", "[[1]]", "{}", "{a = 1}", "1979-05-27", "1e999", "-0", '""', '["a"]', "9" * 400])
    | st.text("01e.-+*/^() kmsd", max_size=12).map('"{}"'.format),
)
def test_any_value_is_read_or_refused_with_a_key(tmp_path_factory, line, value):
    lines = SCENARIO.splitlines()
    lines[line] = f"{lines[line].split('=')[0]}= {value}"
    path = tmp_path_factory.getbasetemp() / "mutated.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        outcome = np.isfinite(load_scenario(path).initial.as_vector()).all()
    except ScenarioError as error:
        outcome = str(error).removeprefix(f"{path}: ").startswith(("version", "title", "body", "pert", "ini", "t", "r"))
    assert outcome


def test_natural_units_have_no_default_speed_of_light(load):
    text = 'version = 1\nunits = "natural"\n[body]\nmu = 1\n[[perturbations]]\nkind = "schwarzschild"\n'
    with pytest.raises(ScenarioError, match=r"perturbations\[1\].c: missing"):
        load(text)


def test_a_scenario_cannot_call_what_is_no_perturbation(load):
    called = []
    with pytest.raises(ScenarioError, match="not the name of"):
        load(SCENARIO.replace('"j2"', '"spy"'), namespace={"spy": lambda: called.append(1)})
    assert not called


def test_an_oversized_file_is_refused(load):
    with pytest.raises(ScenarioError, match="larger than the limit of 16 MiB"):
        load(b" " * (2**24 + 1))


@pytest.mark.parametrize("name", example_names())
def test_every_example_loads(name):
    assert len(load_example(name).times) > 1


def test_the_lageos_example_has_the_satellites_published_orbit():
    scenario = load_example("lageos2")
    assert type(scenario.initial) is State
    orbit = scenario.initial.to(Kepler, scenario.system.mu)
    assert orbit.a == pytest.approx(12163e3, abs=5e3)
    assert orbit.e == pytest.approx(0.0138, abs=5e-4)
    assert math.degrees(orbit.i) == pytest.approx(52.65, abs=0.1)
