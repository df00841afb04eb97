"""Sweeps that the released code left half done can be resumed.

A sweep is recognised by a digest of the numbers in private classes, so a new or reordered field would orphan it. Each
archive holds the folder that the released code left when the sweep of the same name was interrupted.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical
from lagrange.ensembles import load_sweep
from lagrange.testing import cartesian_reference
from tests.support import barycentric_run, close, exhaustive


def _oblate():
    return lg.System(1, lg.J2(0.01, 0.3)), Kepler(1, 0.2, 0.5, 1, 2, 3), [5.0, 20.0], {}


def _many_terms():
    terms = (
        lg.Zonal([1e-3, 1e-5], 0.3)
        + lg.Schwarzschild(c=100)
        + lg.ThirdBody(0.1, Kepler(9, 0.1, 0.2, 0, 0, 0))
        + lg.RotatingFrame([0, 0, 1e-3])
        + lg.GravityField(1e-4 * np.tri(3), np.zeros((3, 3)), 0.3, [0, 0, 0.1])
        + lg.forces.PoyntingRobertson(0.01, c=100)
        + lg.Force(lambda r, v, t, k: -k * v, period=7.0, k=1e-4)
    )
    return lg.System(1, terms), Kepler(1, 0.2, 0.5, 1, 2, 3), [5.0], {"elements": Kepler, "gauge": Canonical()}


def _planets():
    start = State([[1, 0, 0], [0, 2, 0.1]], [[0, 1, 0], [-0.7, 0, 0]])
    return lg.NBody([1, 1e-3, 1e-3]), start, [3.0], {}


SWEEPS = {"oblate": _oblate, "many-terms": _many_terms, "planets": _planets}


def sweep(name, out, progress):
    system, start, times, options = SWEEPS[name]()
    vary = {"position[0, 0]": [1.1, 1.05, 1.02, 1]} if name == "planets" else {"e": [0.05, 0.1, 0.15, 0.2]}
    return lg.sweep(system, start, times, vary, out=out, chunk=1, workers=1, progress=progress, **options)


def unpacked(name, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"half-done-{name}.zip"), tmp_path / "sweep")
    return tmp_path / "sweep"


@pytest.mark.parametrize("name", ["oblate", *map(exhaustive, ["many-terms", "planets"])])
def test_a_half_done_sweep_is_resumed(name, tmp_path):
    before, reports = load_sweep(folder := unpacked(name, tmp_path)).compute(), []
    done = before.status.values == 0
    assert done.sum() == 2
    after = sweep(name, folder, reports.append)
    assert reports == [0.75, 1.0]
    assert not after.status.values.any()
    assert (after.position.values[done] == before.position.values[done]).all()
    assert not done[-1]
    system, start, times, _ = SWEEPS[name]()
    if name == "planets":
        close(after.position.values[-1], barycentric_run(np.asarray(system.mus), start, times), 1e-9)
    else:
        close(after.position.values[-1], cartesian_reference(system, start, times).position, 1e-9)


@pytest.mark.parametrize("name", SWEEPS)
def test_the_digest_is_recognised(name, tmp_path, monkeypatch):
    """This needs no compilation: the sweep is stopped where it would begin to compute."""

    def stop(*_):
        raise InterruptedError

    monkeypatch.setattr("lagrange.ensembles._workers.Workers.results", stop)
    with pytest.raises(InterruptedError):
        sweep(name, unpacked(name, tmp_path), print)
