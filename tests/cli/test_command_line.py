import csv
import io
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from lagrange.cli import main
from lagrange.constants import SPEED_OF_LIGHT
from lagrange.io import load_example

CIRCLE = """\
version = 1
units = "natural"
[body]
mu = 1
[initial]
position = [1, 0, 0]
velocity = [0, 1, 0]
[times]
values = [0, 1, 2, 3]
"""

OWN_CODE = """\
import jax.numpy as jnp
import lagrange as lg
from gauges import Custom

drag = lg.Force(lambda r, v, t, k: -k * v, k=0.0)
broken = lg.Force(lambda r, v, t: 1e-3 * r * jnp.where(t < 1.5, 1.0, jnp.nan))
formula = Custom(lambda r, g, t: 0 * r, name="=1+1")
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "circle.toml").write_text(CIRCLE)
    (tmp_path / "own.py").write_text(OWN_CODE)

    def run(command, extra=None):
        if extra:
            (tmp_path / "circle.toml").write_text(CIRCLE + extra)
        return main(command.split()), *capsys.readouterr()

    return run


def test_the_demo_prints_readable_units_and_saves_a_figure(run):
    code, out, err = run("compare --example lageos2")
    rows = {line.split()[0]: line for line in out.splitlines() if line}
    assert code == 0
    assert all(name in out for name in ("osculating", "generalised-lagrange", "canonical"))
    assert (rows["a"].count(" mm"), rows["argp"].count(" mas")) == (2, 2)
    assert "Saved lageos2-gauges.png" in err
    assert imread("lageos2-gauges.png").std() > 0.05


def test_the_demo_finds_the_gauge_shift_of_the_semi_major_axis(run):
    """p = v (1 + (v²/2 + 3μ/r)/c²), so that a grows by 2a²v²(v²/2 + 3μ/r)/(μc²), most at the pericentre."""
    gauges = json.loads(run("compare --example lageos2 --json")[1])["gauges"]
    scenario = load_example("lageos2")
    mu, a, e = float(scenario.system.mu), 12163e3, 0.0138
    r = a * (1 - e)
    v2 = mu * (2 / r - 1 / a)
    shift = 2 * a**2 * v2 * (v2 / 2 + 3 * mu / r) / (mu * SPEED_OF_LIGHT**2)
    for name in ("generalised-lagrange", "canonical"):
        assert gauges[name]["elements"]["a"] == pytest.approx(shift, rel=5e-3)
        assert gauges[name]["position"] < 1e-3 * shift


def test_json_and_csv_hold_the_same_circle(run):
    record = json.loads(run("propagate circle.toml --json")[1])
    rows = list(csv.DictReader(io.StringIO(run("propagate circle.toml --csv")[1])))
    assert (record["version"], record["status"], record["gauge"]) == (1, "ok", "osculating")
    np.testing.assert_allclose(record["position"], [[math.cos(t), math.sin(t), 0] for t in range(4)], atol=1e-14)
    assert [[float(row[axis]) for axis in "xyz"] for row in rows] == record["position"]


def test_the_table_names_the_set_and_the_gauge(run):
    assert "Equinoctial: instantaneous elements in the osculating gauge" in run("propagate circle.toml")[1]


def test_own_code_comes_in_by_the_flag_alone(run):
    drag = '[[perturbations]]\nkind = "drag"\nk = 1e-3\n'
    code, _, err = run("rates circle.toml --elements equinoctial --json", drag)
    assert code == 2
    assert "--python" in err
    record = json.loads(run("rates circle.toml --elements equinoctial --json --python own.py")[1])
    assert record["perturbed"]["p"] == pytest.approx(-2e-3, rel=1e-12)
    assert record["keplerian"]["true_longitude"] == pytest.approx(1, rel=1e-14)


def test_a_name_stays_text_in_a_spreadsheet(run):
    out = run("rates circle.toml --elements equinoctial --python own.py --gauge formula --csv")[1]
    assert {row["gauge"] for row in csv.DictReader(io.StringIO(out))} == {"'=1+1"}


def test_a_failed_run_keeps_what_it_computed(run):
    code, out, err = run("propagate circle.toml --python own.py --json", '[[perturbations]]\nkind = "broken"\n')
    assert (code, json.loads(out)["times"], json.loads(out)["status"]) == (1, [0, 1], "not_finite")
    assert "t = 1.5" in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("propagate absent.toml", "absent.toml: No such file"),
        ("propagate --example mercuri", "did you mean 'mercury'?"),
        ("propagate circle.toml --gauge canonicl", "did you mean 'canonical'?"),
        ("propagate circle.toml --csv circle.toml", "already an input"),
        ("propagate circle.toml --csv nowhere/out.csv", "a folder that exists"),
        ("propagate circle.toml --json --csv", "cannot both"),
        ("propagate circle.toml --python circle.toml", "circle.toml, line 3: NameError"),
        ("compare circle.toml --figure out.txt", "must end in .png"),
    ],
)
def test_bad_input_gets_one_line(run, command, message):
    code, out, err = run(command)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_write_that_fails_leaves_the_old_file(run, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    assert run("propagate circle.toml --csv out.csv")[0] == 2
    assert (tmp_path / "out.csv").read_text() == "old"
    assert not list(tmp_path.glob(".*"))


def test_the_import_is_light_and_turns_on_double_precision():
    script = "import sys, lagrange, jax.numpy as jnp; print(jnp.ones(1).dtype, *sys.modules)"
    dtype, *modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert dtype == "float64"
    assert not {"astropy", "diffrax", "hypothesis", "matplotlib", "lagrange.io"} & set(modules)


def test_a_command_starts_without_the_libraries_that_only_some_commands_need():
    script = "import sys, lagrange.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"dask", "matplotlib", "scipy.spatial", "sympy"} & set(modules)
