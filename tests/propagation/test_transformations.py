"""`propagate` under JAX's transformations, with other solvers, and without compiling again."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Kepler, State
from lagrange.testing import cartesian_reference
from tests.support import EARTH_J2, EARTH_MU, EARTH_RADIUS, close

ORBIT = Kepler(1, 0.2, 0.5, 1, 2, 3)
TIMES = np.array([-3.0, 20.0])


def oblate(j2=0.01):
    return lg.System(1, lg.J2(j2, 0.5))


def test_jit_and_vmap_give_each_member_its_own_result_and_status():
    @jax.jit
    @jax.vmap
    def run(j2, e):
        return lg.propagate(oblate(j2), Kepler(1, e, 0.5, 1, 2, 3), TIMES)

    paths = run(jnp.array([0.01, 0.002, 0.01]), jnp.array([0.2, 0.5, -0.1]))
    assert paths.status.tolist() == [lg.Status.OK, lg.Status.OK, lg.Status.INVALID_INPUT]
    close(paths.position[0], cartesian_reference(oblate(), ORBIT, TIMES).position, 1e-10)
    close(paths.position[1], cartesian_reference(oblate(0.002), Kepler(1, 0.5, 0.5, 1, 2, 3), TIMES).position, 1e-10)
    assert np.isnan(paths.position[2]).all()


@pytest.mark.exhaustive
def test_the_gradient_by_a_parameter_matches_differences():
    def x(j2):
        return lg.propagate(oblate(j2), ORBIT, TIMES).position[1, 0]

    close(jax.jit(jax.grad(x))(0.01), (x(0.01 + 1e-6) - x(0.01 - 1e-6)) / 2e-6, 1e-6)


@lg.compilation("always")
def test_a_large_batch_equals_its_orbits_run_singly():
    """Short runs go together. The eleventh orbit is too long for that, and the last falls into the centre."""
    a, e = np.linspace(1, 2, 70), np.linspace(0, 0.5, 70)
    a[10], e[-1], system = 0.007, 0.9999, lg.System(1, lg.J2(0.01, 0.005))
    with pytest.raises(lg.PropagationError, match=r"69.*collision") as caught:
        lg.propagate(system, Kepler(a, e, 0.1, 1, 2, 3), TIMES)
    paths = caught.value.partial
    assert np.flatnonzero(paths.status).tolist() == [69]
    for k in (0, 10, 40, 68):
        alone = lg.propagate(system, Kepler(a[k], e[k], 0.1, 1, 2, 3), TIMES)
        close(paths.position[k], alone.position, 1e-12)
        together, x = paths.to(Kepler)[k], alone.to(Kepler)
        close(together.argp + together.mean_anomaly, x.argp + x.mean_anomaly, 1e-11)  # their sum is regular at e = 0


def test_predicted_segments_are_as_accurate_as_any(monkeypatch):
    """With 97 nodes the loop is compiled apart, here with no guesses and as separate kernels."""
    times = np.linspace(0, 6000, 7)
    quick = lg.propagate(oblate(1e-3), ORBIT, times)
    monkeypatch.setenv("LAGRANGE_COMPILE", "always")
    monkeypatch.setattr("lagrange._integrate.problem.Problem.predicts", lambda *_: False)
    monkeypatch.setattr("lagrange_runtime.unroll.one_function._is_emittable", lambda _: False)
    close(quick.position, lg.propagate(oblate(1e-3), ORBIT, times, solver=lg.Picard(97), rtol=1e-14).position, 3e-10)


@pytest.mark.exhaustive
@pytest.mark.parametrize("solver", [diffrax.Dopri8(), diffrax.Tsit5()])
def test_a_diffrax_solver_agrees(solver):
    path = lg.propagate(oblate(), ORBIT, TIMES, solver=solver)
    close(path.position, cartesian_reference(oblate(), ORBIT, TIMES).position, 1e-9)


@lg.compilation("always")
def test_new_starts_parameters_and_tolerances_compile_nothing(caplog):
    lg.propagate(oblate(), ORBIT, TIMES)
    system, start = lg.System(2, lg.J2(0.003, 0.4, pole=[0, 1, 1])), Kepler(2, 0.6, 3.0, 0, 0, 0)
    with jax.log_compiles():
        lg.propagate(system, start, [5, 3e4], rtol=1e-9, t0=1, max_steps=10**6)
    assert [record.message[:80] for record in caplog.records if "Compiling" in record.message] == []


def test_the_error_follows_the_tolerance():
    system, times = oblate(), [-3.0, 200.0]
    expected = cartesian_reference(system, ORBIT, times).position
    loose, tight = (
        abs(lg.propagate(system, ORBIT, times, rtol=rtol).position - expected).max() for rtol in (1e-5, 1e-12)
    )
    assert tight < 2e-9 < loose < 1e-2


def test_j2_about_a_tilted_pole():
    system = lg.System(EARTH_MU, lg.J2(EARTH_J2, EARTH_RADIUS, pole=(0, 0.5, np.sqrt(3) / 2)))
    path = lg.propagate(system, State([4000, 3000, 5000], [-5, 5.5, 1]), [0, 86400])
    close(path.position[1], [-197.442862085105, -5409.05331733581, -4308.27801810175], 1e-11)


def test_progress_rises_to_one():
    fractions = []
    lg.propagate(oblate(), ORBIT, [-3.0, 2e4], progress=fractions.append)
    assert len(fractions) > 1
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
