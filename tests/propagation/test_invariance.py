"""Properties of whole trajectories, over random orbits, perturbations and gauges."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, State
from gauges import Canonical, GeneralisedLagrange, Osculating
from lagrange.testing import check_invariance, custom_gauges, orbits, perturbations
from tests.support import Spherical, close, exhaustive, name_of

TIMES = np.array([-4.0, 1.0, 12.0])
MU = 1.3
few = settings(max_examples=8)


@pytest.mark.parametrize(
    ("elements", "gauge"),
    [(None, Osculating()), exhaustive(Delaunay, Canonical()), exhaustive(HamiltonVectors, GeneralisedLagrange())],
    ids=name_of,
)
@few
@given(orbits(e=(0.2, 0.6), i=(0.4, 2.6)), perturbations(1e-3))
def test_the_orbit_is_the_same_in_the_built_in_gauges(elements, gauge, x, perturbation):
    check_invariance(lg.System(MU, perturbation), x, TIMES, elements=elements, gauge=gauge, rtol=1e-10)


@few
@given(orbits(i=(0, np.pi)) | orbits(e=(1.1, 3)) | orbits(e=(0, 1e-3)), perturbations(1e-3), custom_gauges())
def test_the_orbit_is_the_same_in_any_gauge(x, perturbation, gauge):
    check_invariance(lg.System(MU, perturbation), x, TIMES, gauge=gauge, rtol=1e-10)


@few
@given(orbits(i=(0.2, 1.2)), st.floats(0, 0.01))
def test_a_users_own_set_propagates(x, j2):
    check_invariance(lg.System(MU, lg.J2(j2, 0.3)), x, TIMES, elements=Spherical, rtol=1e-10)


def spinning(spin, c=30.0, radius=0.3, mu=MU):
    pole = spin / np.linalg.norm(spin)
    return lg.System(mu, lg.J2(0.01, radius, pole) + lg.LenseThirring(spin, G=1, c=c) + lg.Schwarzschild(c=c))


def contact_run(system, x, times=TIMES):
    return lg.propagate(system, x, times, elements=HamiltonVectors, gauge=Canonical())


@few
@given(orbits(i=(0.2, 2.4)))
def test_symmetries_conserve_the_hamiltonian_and_the_axial_momentum(x):
    spin = np.array([0.3, -0.2, 0.9])
    system = spinning(spin)
    path = contact_run(system, x)
    r, p = path.position, path.elements.to_state(MU).velocity
    kepler = (p**2).sum(axis=1) / 2 - MU / np.linalg.norm(r, axis=1)
    assert np.ptp(kepler + jax.jit(jax.vmap(lg.System.hamiltonian, (None, 0, 0, 0)))(system, r, p, TIMES)) < 1e-12
    assert np.ptp(path.elements.L @ spin) < 1e-12
    assert abs((path.elements.L * path.elements.u).sum(axis=1)).max() < 1e-12


@few
@given(orbits(i=(0.2, 1.5)), st.floats(-1, 1), st.floats(-6, 6), st.floats(-6, 6))
def test_turning_and_rescaling_the_problem_does_the_same_to_the_result(x, angle, log_length, log_time):
    turn, length, time = Rotation.from_rotvec(angle * np.array([0.6, 0, 0.8])).as_matrix(), 10**log_length, 10**log_time
    spin, start, speed = np.array([0.3, -0.2, 0.9]), x.to_state(MU), length / time
    system = spinning(turn @ spin * length**2 * speed**3, 30 * speed, 0.3 * length, MU * length * speed**2)
    moved = contact_run(system, State(turn @ start.position * length, turn @ start.velocity * speed), TIMES * time)
    path = contact_run(spinning(spin), start)
    close(moved.position, path.position @ turn.T * length, 1e-11)
    close(moved.elements.L, path.elements.L @ turn.T * length * speed, 1e-11)
    close(moved.elements.u, path.elements.u @ turn.T * speed, 1e-10)


@pytest.mark.exhaustive
def test_a_force_that_does_no_work_keeps_the_osculating_a_but_not_the_contact_one():
    system, times = lg.System(1, lg.LenseThirring([0, 0, 1], G=1, c=30)), np.linspace(0, 20, 40)
    path = lg.propagate(system, Kepler(1, 0.4, 0.7, 0, 1, 0), times)
    assert np.ptp(path.to(Kepler).a) < 1e-12
    assert np.ptp(path.to(Kepler, Canonical()).a) > 1e-3


def test_the_check_of_invariance_catches_a_gauge_whose_equations_are_wrong():
    class Careless(Osculating):
        def phi(self, dynamics, r, g, t):
            return 1e-6 * jnp.cross(r, g)

    with pytest.raises(AssertionError, match="the velocity in Equinoctial elements"):
        check_invariance(lg.System(1, None), Kepler(1, 0.2, 1, 0, 0, 0), TIMES, elements=Equinoctial, gauge=Careless())
