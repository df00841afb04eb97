"""What goes wrong around a run: destinations, interrupts, sizes, and the wording of advice."""

import argparse
import json
import os
import subprocess
import sys
from unittest import mock

import pytest

from lagrange.cli._wording import reworded
from lagrange.io import Scenario
from tests.cli.test_command_line import CIRCLE, run  # noqa: F401

# ruff: noqa: F811

SWALLOW = """\
import os, signal, sys

class Swallow:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                pass

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Swallow())
"""


@pytest.fixture
def no_run(monkeypatch):
    monkeypatch.setattr(Scenario, "propagate", lambda *_: pytest.fail("the run began"))


def test_an_example_by_its_bare_name_and_the_contact_gauge(run, tmp_path):
    assert json.loads(run("rates larmor --gauge contact --json")[1])["gauge"] == "canonical"
    assert "--example larmor" in run("rates larmor.toml")[2]
    (tmp_path / "larmor.toml").write_text(CIRCLE)
    assert "did you mean larmor.toml?" in run("rates larmor")[2]


def test_the_table_shows_the_set_that_was_given_and_files_keep_theirs(run, tmp_path):
    start = "a = 2\ne = 0.25\ni = 0.5\nraan = 1\nargp = 1\nmean_anomaly = 0"
    (tmp_path / "kepler.toml").write_text(CIRCLE.replace("position = [1, 0, 0]\nvelocity = [0, 1, 0]", start))
    out = run("propagate kepler.toml --csv out.csv")[1]
    assert "Kepler: instantaneous elements" in out
    assert out.splitlines()[-1].split()[:3] == ["3", "2", "0.25"]
    assert ",p,f,g,h,k," in (tmp_path / "out.csv").read_text()


@pytest.mark.usefixtures("no_run")
def test_a_bad_destination_is_refused_before_the_run(run, tmp_path):
    (tmp_path / "kept.csv").write_text("old")
    (tmp_path / "kept.csv").chmod(0o444)
    assert "read-only" in run("propagate circle.toml --out kept.csv")[2]
    assert (tmp_path / "kept.csv").read_text() == "old"
    code, _, err = run("propagate circle.toml --out run.oem")
    assert (code, "[initial]" in err, "reference=" in err) == (2, True, False)


@pytest.mark.usefixtures("no_run")
@pytest.mark.parametrize(
    "command", ["propagate circle.toml --out shut/run.nc", "sweep circle.toml --vary mu=1 --out shut/s"]
)
def test_a_folder_that_cannot_be_written_is_refused_before_the_run(run, tmp_path, monkeypatch, command):
    (tmp_path / "shut").mkdir(0o555)
    if os.access(tmp_path / "shut", os.W_OK):  # an administrator may write anywhere
        monkeypatch.setattr("pathlib.Path.touch", mock.Mock(side_effect=PermissionError(13, "Permission denied")))
    code, _, err = run(command)
    assert (code, "cannot write shut" in err) == (2, True)


def test_a_sweep_that_cannot_be_held_is_refused_with_its_size(run, tmp_path):
    """Each member has 100,000 states of six numbers of eight bytes, and one sampled value."""
    (tmp_path / "long.toml").write_text(CIRCLE.replace("values = [0, 1, 2, 3]", "stop = 1\ncount = 100000"))
    code, _, err = run("sweep long.toml --vary mu=1:2 --samples 1000000000 --out big")
    assert (code, (tmp_path / "big").exists()) == (2, False)
    assert "4,800,008.0 GB on disk" in err


@pytest.mark.parametrize(
    ("message", "flags", "expected"),
    [
        ("pass gravity= for more", ["gravity"], "pass --gravity for more"),
        ("choose one with object=, from A", ["object"], "choose one with --object, from A"),
        ("choose with object=, from A", ["scenario"], "choose with object in the scenario's [initial], from A"),
        ("use elements=State.", ["scenario", "elements"], "use --elements State."),
        ("pass average_over='sun'", ["scenario"], 'set average_over = "sun" in the scenario\'s [run]'),
        ("add a line (in Python, you can also pass frame= to read)", [], "add a line"),
        ("--vary e=1: write NAME=A,B", ["scenario"], "--vary e=1: write NAME=A,B"),
    ],
)
def test_advice_names_the_flag_or_the_key(message, flags, expected):
    assert reworded(message, argparse.Namespace(**dict.fromkeys(flags))) == expected


@pytest.mark.parametrize(
    ("arguments", "module", "words"),
    [
        (["-m", "lagrange", "examples", "larmor"], "jax", "lagrange: error: interrupted\n"),
        pytest.param(
            ["-c", "import lagrange; open('larmor.toml', 'w')"],
            "jax",
            "KeyboardInterrupt\n",
            marks=pytest.mark.exhaustive,
        ),
        pytest.param(
            ["-m", "lagrange", "rates", "larmor", "--csv", "larmor.toml"],
            "astropy",
            "interrupted\n",
            marks=pytest.mark.exhaustive,
        ),
    ],
)
def test_ctrl_c_stops_the_program_even_if_an_import_swallows_it(tmp_path, arguments, module, words):
    (tmp_path / "sitecustomize.py").write_text(SWALLOW.format(module=module))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode in (130, -2)
    assert done.stderr.endswith(words)
    assert not (tmp_path / "larmor.toml").exists()
