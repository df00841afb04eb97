"""Sweeps. Nearly all share one compiled job."""

import os
import signal
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
import xarray
from scipy import stats

import lagrange as lg
from elements import Kepler, State
from lagrange.cli import main
from lagrange.ensembles import MemberWarning, load_sweep
from lagrange.testing import cartesian_reference
from tests.support import close

TIMES = [5.0, 20.0]
GRID = {"e": np.linspace(0, 0.6, 7), "j2.j2": [0.001, 0.003, 0.01]}


def problem(e=0.2, j2=0.01):
    return lg.System(1, lg.J2(j2, 0.3)), Kepler(1, e, 0.5, 1, 2, 3), TIMES


def sweep(vary=GRID, **options):
    return lg.sweep(*problem(), vary, **options)


class InterruptedSweepError(Exception):
    pass


def stop_at_half(fraction):
    if fraction > 0.5:
        raise InterruptedSweepError


def test_a_grid_has_an_axis_for_each_quantity():
    dataset = sweep()
    assert dataset.position.dims == ("e", "j2.j2", "time", "axis")
    assert not dataset.status.any()
    for e, j2 in ((0.0, 0.01), (0.6, 0.003)):
        member, expected = dataset.sel({"e": e, "j2.j2": j2}), cartesian_reference(*problem(e, j2))
        close(member.position, expected.position, 1e-10)
        close(member.velocity, expected.velocity, 1e-10)


def test_samples_follow_their_seed():
    vary = {"e": stats.uniform(0.1, 0.3), "j2.j2": np.linspace(0, 0.01, 40)}
    first, same, other = (sweep(vary, samples=40, seed=seed) for seed in (1, 1, 2))
    xarray.testing.assert_identical(first, same)
    assert not np.isin(first.e, other.e).any()
    assert 0.1 < first.e.min() < first.e.max() < 0.4
    close(first.position[-1], cartesian_reference(*problem(float(first.e[-1]))).position, 1e-10)


def test_a_member_that_fails_has_a_cause_and_spoils_no_other():
    with pytest.warns(MemberWarning, match="4 of the 6 members"):
        dataset = sweep({"e": [0.2, -0.1, 0.99], "j2.j2": [0.01, 0.0]}, max_steps=8)
    assert dataset.status.values[:2].tolist() == [[lg.Status.OK] * 2, [lg.Status.INVALID_INPUT] * 2]
    assert dataset.cause.values[2, 1] == "the step limit max_steps was reached"
    assert dataset.cause.values[0, 0] == ""
    assert np.isnan(dataset.position[1:, :, -1]).all()
    close(dataset.position[0, 0], cartesian_reference(*problem()).position, 1e-10)


def test_the_results_depend_on_neither_workers_nor_chunks_nor_disk(tmp_path):
    alone = sweep(workers=1)
    xarray.testing.assert_identical(alone, sweep(workers=3, chunk=4))
    stored = sweep(chunk=20, out=tmp_path / "sweep")
    assert stored.position.chunks
    xarray.testing.assert_identical(alone, stored.compute())


def test_an_interrupted_sweep_resumes(tmp_path):
    with pytest.raises(InterruptedSweepError):
        sweep(out=tmp_path, chunk=2, progress=stop_at_half)
    waiting = load_sweep(tmp_path).cause.values == "not computed yet"
    assert 0 < waiting.sum() <= 10
    assert np.isnan(load_sweep(tmp_path).position.values[waiting]).all()
    fractions = []
    xarray.testing.assert_identical(sweep(out=tmp_path, progress=fractions.append).compute(), sweep())
    assert len(fractions) == 5


def test_another_sweep_or_other_files_are_left_alone(tmp_path):
    before = sweep(out=tmp_path / "sweep").compute()
    with pytest.raises(ValueError, match="holds another sweep"):
        sweep(out=tmp_path / "sweep", rtol=1e-9)
    with pytest.raises(ValueError, match="not the folder of a sweep"):
        sweep(out=tmp_path)
    xarray.testing.assert_identical(load_sweep(tmp_path / "sweep").compute(), before)
    assert os.listdir(tmp_path) == ["sweep"]


def test_a_version_1_sweep_opens():
    dataset = load_sweep(Path(__file__).with_name("version-1.zarr"))
    close(dataset.position.sel(e=0.2).squeeze(), cartesian_reference(*problem()).position, 1e-10)
    assert dataset.status.values.tolist() == [[0], [1]]
    assert dataset.attrs["gauge"] == "osculating"


@pytest.mark.exhaustive
def test_a_measure_and_a_vector_and_a_changed_function(tmp_path):
    def run(measure):
        start, vary = State([1, 0, 0], [0, 1, 0]), {"velocity[1]": [0.9, 1.1], "MU": [1, 2]}
        return lg.sweep(lg.System(1), start, TIMES, vary, measure=measure, out=tmp_path)

    dataset = run(lambda path: {"axis_length": path.to(Kepler).a, "last": path.to(Kepler).a[-1]})
    assert dataset.axis_length.dims == ("velocity[1]", "MU", "time")
    close(dataset["last"], 1 / (2 - np.outer([0.81, 1.21], [1, 0.5])), 1e-12)
    with pytest.raises(ValueError, match="holds another sweep"):
        run(lambda path: {"axis_length": path.to(Kepler).a, "last": path.to(Kepler).e[-1]})


@pytest.mark.exhaustive
def test_the_masses_and_axes_of_planets():
    start = Kepler(np.array([1, 2.0]), 0.1, 0.1, 0, 0, 0)
    dataset = lg.sweep(lg.NBody([1, 1e-3, 1e-3]), start, TIMES, {"mus[2]": [1e-2], "a[1]": [2, 3]})
    alone = lg.propagate(lg.NBody([1, 1e-3, 1e-2]), Kepler(np.array([1, 3.0]), 0.1, 0.1, 0, 0, 0), TIMES)
    assert dataset.position.dims[2:] == ("time", "body", "axis")
    close(dataset.position[0, 1], alone.position, 1e-11)


@pytest.mark.exhaustive
def test_on_a_cluster_a_killed_worker_loses_nothing():
    vary = {"e": np.linspace(0, 0.6, 40), "j2.j2": [0.001, 0.01]}
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None, "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        workers = client.run(os.getpid)

        def kill_one(fraction):
            if len(workers) == 2:
                holder = next(address for address, keys in client.has_what().items() if keys)
                os.kill(workers.pop(holder), signal.SIGTERM)
                time.sleep(0.2)

        xarray.testing.assert_identical(sweep(vary, client=client, chunk=2, progress=kill_one), sweep(vary))
        assert len(workers) == 1
        xarray.testing.assert_identical(sweep(client=cluster.scheduler_address), sweep())


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"j2.j3": [1]}, {}, "did you mean 'j2.j2'"),
        ({"j2.pole": [1]}, {}, r"as in 'j2.pole\[0\]'"),
        ({"j2.pole[3]": [1]}, {}, r"has shape \(3,\)"),
        ({"e": []}, {}, "a list of values"),
        ({"e": [np.nan]}, {}, "must be finite"),
        ({"e": [0.1], "E": [0.2]}, {}, "twice"),
        ({"e": stats.uniform()}, {}, "samples="),
        ({"e": [0.1]}, {"samples": 3}, "a list of 3 values"),
        (dict.fromkeys("aei", np.ones(10**4)), {}, "the limit is"),
        ({}, {}, "what to vary"),
        (GRID, {"workers": 0}, "workers must be"),
        (GRID, {"client": 3}, "must be a Dask Client"),
        (GRID, {"out": "no/such/folder"}, "does not exist"),
    ],
)
def test_bad_input(vary, options, message):
    with pytest.raises(ValueError, match=message):
        sweep(vary, **options)


SCENARIO = """
version = 1
units = "natural"
body = {mu = 1}
perturbations = [{kind = "j2", j2 = 0.01, radius = 0.3}]
initial = {a = 1, e = 0.2, i = 0.5, raan = 1, argp = 2, mean_anomaly = 3}
times = {values = [5, 20]}
"""


def test_the_command(tmp_path, capsys):
    (scenario := tmp_path / "orbit.toml").write_text(SCENARIO)

    def command(folder, *arguments):
        return main(["sweep", str(scenario), "--out", str(tmp_path / folder), *arguments])

    assert command("grid", "--vary", "e=0:0.6:7", "--vary", "j2.j2=0.001,0.003,0.01") == 0
    assert capsys.readouterr().out.split()[-2:] == ["finished", "21"]
    xarray.testing.assert_equal(load_sweep(tmp_path / "grid").compute(), sweep())
    assert command("random", "--vary", "e=0.2:0.3", "--vary", "j2.j2=0:0.01", "--samples", "9") == 0
    assert (abs(load_sweep(tmp_path / "random").e - 0.25) < 0.05).sum() == 9
    for bad, message in {"e=0:1": "FIRST:LAST:COUNT", "e=0:1:x": "the count", "e=1km": "natural"}.items():
        assert command("bad", "--vary", bad) == 2
        assert message in capsys.readouterr().err
