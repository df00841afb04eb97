"""When a job is compiled, and that the choice never depends on the clock or the disk."""

import os
import subprocess
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Kepler
from lagrange_runtime import compiled, compiling, notice
from tests.support import close

SCRIPT = """
import numpy as np, lagrange as lg
from elements import Kepler
lg.use_cache()
system, orbit = lg.System(1, lg.J2(1e-3, 0.5)), Kepler(1, 0.3, 0.9, 0.4, 1, 2)
for span in (10, 1e5, 10):
    print(np.asarray(lg.propagate(system, orbit, np.linspace(1, span, 30)).position).tobytes().hex())
"""

FIRST_ANSWERS = """
import jax, lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating

def note(event, seconds, fun_name="", **_):
    if "backend_compile" in event:
        print(fun_name)

jax.monitoring.register_event_duration_secs_listener(note)
system = lg.System(1, lg.Lagrangian(lambda r, v, t: 1e-4 * (v @ v) ** 2, name="quartic"))
orbit = Kepler(1, 0.3, 0.9, 0.4, 1, 2)
lg.rates(system, orbit).perturbed.a
lg.secular_rates(system, orbit).terms["quartic"].argp
run = lg.compare(system, orbit, [5.0, 9.0], gauges=[Osculating(), Canonical()]).trajectories["canonical"]
run.to(Kepler, Osculating())[-1].as_vector()
run.state(-1)
jax.jit(lambda x: x + 1)(1.0)
"""


@pytest.fixture
def compilations(monkeypatch):
    """The names of the functions that get compiled."""
    names, original = [], compiling._Job._compile
    monkeypatch.setattr(
        compiling._Job, "_compile", lambda job, name: names.append(job.fn.__name__) or original(job, name)
    )
    with lg.compilation("auto"):
        yield names


def halving():
    def halved(count):
        return jax.lax.while_loop(lambda c: c[0] < count, lambda c: (c[0] + 1, c[1] / 2), (0, 1.0))[1]

    return compiled(halved)


def test_a_small_job_is_compiled_once_it_has_been_repeated_enough(compilations):
    job = halving()
    assert [job(3) for _ in range(10)] == [0.125] * 10
    assert not compilations
    assert {float(job(3)) for _ in range(1000)} == {0.125}
    assert compilations == ["halved"]


def test_first_answers_wait_for_no_compilation():
    """One stray operation on a JAX array would be compiled too. The script's last line shows that it would be seen."""
    environment = os.environ | {"LAGRANGE_COMPILE": "auto", "JAX_COMPILATION_CACHE_DIR": ""}
    done = subprocess.run([sys.executable, "-c", FIRST_ANSWERS], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["jit(<lambda>)"], done.stderr


def test_a_long_loop_is_compiled_in_its_first_call(compilations):
    assert halving()(10**7) == 0
    assert compilations == ["halved"]


def test_a_long_run_goes_over_to_compiled_code_on_its_way(compilations):
    """Under a weak force of the inverse square, the orbit is an ellipse about a heavier centre."""
    system, seen = lg.System(1, lg.Force(lambda r, v, t: -1e-3 * r / jnp.linalg.norm(r) ** 3)), []
    start, times = Kepler(1, 0.3, 0.9, 0.4, 1, 2).to_state(1.001), np.array([10, 3e4])
    path = lg.propagate(system, start, times, progress=lambda done: seen.append("_advance" in compilations))
    assert (seen[0], seen[-1]) == (False, True)
    close(path.position, Kepler(1, 0.3, 0.9, 0.4, 1, 2 + 1.001**0.5 * times).to_state(1.001).position, 1e-8)


@pytest.mark.parametrize(("mode", "count", "expected"), [("always", 3, ["halved"]), ("never", 30_000, [])])
def test_the_choice_can_be_made_by_hand(compilations, mode, count, expected):
    with lg.compilation(mode):
        assert halving()(count) == 0.5**count
    assert compilations == expected


def test_the_environment_sets_the_default(monkeypatch):
    monkeypatch.setenv("LAGRANGE_COMPILE", "sometimes")
    with pytest.raises(ValueError, match='LAGRANGE_COMPILE must be "auto", "always" or "never"'):
        halving()(3)
    with lg.compilation("never"):
        assert halving()(3) == 0.125


@pytest.mark.parametrize(
    ("is_terminal", "seconds", "is_told"), [(True, 0.5, True), (True, 0, False), (False, 0.5, False)]
)
def test_a_long_compilation_is_announced_on_a_terminal(monkeypatch, capsys, is_terminal, seconds, is_told):
    monkeypatch.setattr(notice, "PATIENCE", 0.05 if seconds else 60)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with lg.compilation("always"):
        compiled(lambda x: time.sleep(seconds) or x)(1.0)
    assert ("compiling" in capsys.readouterr().err) == is_told


@pytest.mark.exhaustive
def test_a_script_gives_the_same_bits_with_or_without_a_cache(tmp_path):
    def output(cache):
        environment = os.environ | {"LAGRANGE_CACHE": cache, "JAX_COMPILATION_CACHE_DIR": ""}
        return subprocess.run([sys.executable, "-c", SCRIPT], env=environment, check=True, capture_output=True).stdout

    assert output("off") == output(str(tmp_path)) == output(str(tmp_path))
    assert list(tmp_path.glob("compiled/*"))
