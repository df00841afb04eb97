"""Compiled code that is kept on disk."""

import jax
import numpy as np
import pytest

import lagrange as lg
from elements import Kepler
from lagrange_runtime import compiling
from lagrange_runtime.executables import Executables
from tests.support import close

ORBIT = Kepler(1, 0.6, np.pi / 3, 0, 0, 0)


@pytest.fixture
def restart(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_stored", None)
    lg.use_cache(tmp_path)
    return lambda: monkeypatch.setattr(compiling, "_stored", Executables(tmp_path / "compiled"))


def test_a_later_run_traces_nothing_and_a_damaged_entry_is_made_anew(restart, tmp_path, monkeypatch):
    def run(j2):
        return lg.propagate(lg.System(1, lg.J2(j2, 0.5)), Kepler(1, 0.2, 0.5, 1, 2, 3), [-3.0, 20.0]).position

    first, entries = run(0.01), list(tmp_path.rglob("*.executable"))
    assert len(entries) >= 5
    restart()
    with monkeypatch.context() as patch:
        patch.setattr(jax.stages.Lowered, "compile", None)
        assert (run(0.01) == first).all()
        assert abs(run(0.002) - first).max() > 1e-3
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:-9])
    restart()
    assert (run(0.01) == first).all()


def test_a_users_function_is_never_taken_from_the_disk(restart):
    for k in (1, 2):
        restart()
        close(lg.rates(lg.System(1, lg.Force(lambda r, v, t, k=k: 1e-3 * k * v)), ORBIT).a, 8e-3 * k, 1e-13)
