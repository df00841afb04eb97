"""Results out and back in. The files of version 1 stay as they are, for every later release to open."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from astropy import units

import lagrange as lg
from elements import Equinoctial, State
from lagrange.cli import main
from lagrange.io import FormatError, Result, load_result, load_scenario
from lagrange.testing import cartesian_reference
from tests.support import close

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def scenario():
    return load_scenario(HERE / "version-1.toml")


@pytest.fixture(scope="module")
def path(scenario):
    return scenario.propagate()


def test_a_scenario_and_a_result_of_version_1_open(scenario):
    result = load_result(HERE / "version-1.nc")
    close(result.position, cartesian_reference(scenario.system, scenario.initial, [0, 3600, 7200]).position, 1e-11)
    close(result.elements.to_state(result.dataset.mu.values).velocity, result.velocity, 1e-13)
    assert (type(result.elements), result.elements.label.gauge) == (Equinoctial, "osculating")
    assert (result.reference.frame, result.reference.epoch.isot) == ("GCRS", "2016-12-31T23:01:08.184000000")
    assert result.dataset.attrs["scenario"] == scenario.text
    assert 0.1 < np.linalg.norm(result.position[0] - [7e6, 0, 0]) < 1  # the frame bias


def test_netcdf_loads_back_whole_with_events(scenario, tmp_path):
    events = [lg.Event(lambda r, v, t: r[2], name="node"), lg.Event(lambda r, v, t: jnp.ones(()), name="never")]
    path = lg.propagate(scenario.system, scenario.initial, scenario.times, events=events)
    path.save(tmp_path / "run.nc", scenario=scenario)
    loaded = load_result(tmp_path / "run.nc").to_xarray()
    xarray.testing.assert_identical(loaded, path.to_xarray(scenario=scenario))
    assert (loaded.position.attrs["units"], loaded.event_0_rising.values.tolist()) == ("m", [False, True])


@pytest.mark.parametrize("suffix", ["csv", "oem"])
def test_the_command_saves_what_read_takes_back(path, suffix, tmp_path, capsys):
    out = tmp_path / f"run.{suffix}"
    assert main(["propagate", str(HERE / "version-1.toml"), "--out", str(out)]) == 0
    times, found = lg.read(out).for_system(path.system)
    close(times, path.times, 1e-12)
    close(np.hstack([found.position, found.velocity]), path.state().as_vector(), 1e-15)
    assert found.epochs.utc.isot[-1].startswith("2017-01-01T00:59:59.000")  # past a leap second
    assert not any(line.startswith("=") for line in out.read_text(encoding="utf-8").splitlines())


def test_pandas_and_astropy(path):
    frame, table = path.to_pandas(), path.to_astropy()
    close(frame[["x", "y", "z"]], path.position, 0)
    close(table["vz"].to_value(units.km / units.s), path.velocity[:, 2] / 1e3, 1e-15)
    assert (frame.attrs["units"]["element_p"], table["epoch"].scale, frame["epoch"][1].hour) == ("m", "tt", 0)


def test_a_batch_with_no_epoch(tmp_path):
    path = lg.propagate(lg.System(1), State([[1, 0, 0], [2, 0, 0]], [0, 1, 0.1]), [1, 2, 3])
    assert path.to_pandas()["orbit"].tolist() == [0, 0, 0, 1, 1, 1]
    path.save(tmp_path / "run.nc")
    close(load_result(tmp_path / "run.nc").elements.as_vector(), path.elements.as_vector(), 0)
    with pytest.raises(ValueError, match="an OEM holds the states of one object"):
        path.save(tmp_path / "run.oem")
    assert [file.name for file in tmp_path.iterdir()] == ["run.nc"]


def test_a_cut_or_a_later_result_is_refused(path, tmp_path):
    (tmp_path / "cut.nc").write_bytes((HERE / "version-1.nc").read_bytes()[:-40])
    Result(path.to_xarray().assign_attrs(format_version=2)).save(tmp_path / "later.nc")
    for name, message in (("cut", "cut off or corrupt"), ("later", "version 1, not 2"), ("absent", "No such file")):
        with pytest.raises(FormatError, match=message):
            load_result(tmp_path / f"{name}.nc")
