"""Compiled code that is kept on disk. Each `restart` forgets all that the process has compiled."""

import os
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Kepler
from lagrange._dynamics import rates
from lagrange_runtime import cache, compiled
from tests.support import close

ORBIT = Kepler(1, 0.6, np.pi / 3, 0, 0, 0)


@pytest.fixture
def restart(tmp_path, monkeypatch):
    from jax.experimental.compilation_cache import compilation_cache

    monkeypatch.setattr(cache, "_folder", None)
    shared = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", None)
    compilation_cache.reset_cache()
    lg.use_cache(tmp_path)
    with lg.compilation("always"):
        yield lambda: monkeypatch.setattr(rates, "_rates", compiled(rates._rates.__wrapped__))
    jax.config.update("jax_compilation_cache_dir", shared)
    compilation_cache.reset_cache()


def node_rate(j2):
    return float(lg.rates(lg.System(1, lg.J2(j2, 0.1)), Kepler(1, 0.2, 0.5, 1, 2, 3)).raan)


def test_a_later_run_traces_nothing_and_a_damaged_entry_is_made_anew(restart, tmp_path, monkeypatch):
    restart()
    first, (entry,) = node_rate(0.01), (tmp_path / "compiled").iterdir()
    restart()
    with monkeypatch.context() as patch:
        patch.setattr(rates, "planetary_equations", None)
        assert node_rate(0.01) == first
        assert node_rate(0.02) == pytest.approx(2 * first, rel=1e-14)
    size = entry.stat().st_size
    entry.write_bytes(entry.read_bytes()[:-9])
    restart()
    assert node_rate(0.01) == first
    assert entry.stat().st_size > size / 2
    restart()
    monkeypatch.setattr(jax.stages.Lowered, "compile", None)
    assert node_rate(0.01) == first


def test_a_users_function_is_known_by_what_it_does(restart, monkeypatch):
    def rate(k):
        restart()
        return lg.rates(lg.System(1, lg.Force(lambda r, v, t: 1e-3 * k * v)), ORBIT).a

    for k in (1, 2):
        close(rate(k), 8e-3 * k, 1e-13)
    monkeypatch.setattr(jax.stages.Lowered, "compile", None)
    close(rate(1), 8e-3, 1e-13)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="this system has no permission bits")
def test_a_folder_that_others_can_write_to_is_not_used(restart, tmp_path):
    (tmp_path / "compiled").chmod(0o777)
    with pytest.warns(UserWarning, match="others can write"):
        lg.use_cache(tmp_path)
    assert compiled(lambda x: jnp.sin(x))(0.0) == 0
    assert not list((tmp_path / "compiled").iterdir())


def test_the_entries_that_were_used_last_are_kept_up_to_the_capacity(restart, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 250)
    for name, days in {"a.executable": 1, "b.executable": 2, "c.executable": 3, "jit_f-cache": 0, "notes": 99}.items():
        (path := tmp_path / "compiled" / name).write_bytes(bytes(100))
        os.utime(path, (time.time() - days * 86_400,) * 2)
    lg.use_cache(tmp_path)
    assert sorted(path.name for path in path.parent.iterdir()) == ["a.executable", "b.executable", "notes"]
