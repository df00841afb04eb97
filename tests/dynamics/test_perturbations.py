import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import Kepler, State
from lagrange.testing import orbits, perturbations
from tests.support import EARTH_J2, EARTH_MU, EARTH_RADIUS, close

MU = 2.5
states = orbits().map(lambda orbit: orbit.to_state(MU))
times = st.floats(-9, 9)


@jax.jit
def acceleration(system, state, t=0.0):
    return system.perturbing_acceleration(state.position, state.velocity, jnp.asarray(t))


def test_the_sign_of_j2():
    system = lg.System(EARTH_MU, lg.J2(EARTH_J2, EARTH_RADIUS))
    close(acceleration(system, State([7000, 0, 0], [0, 7, 0])), [-1.09673900001214e-5, 0, 0], 1e-14)


@pytest.mark.parametrize("length", [1, 7])
def test_j2_about_a_tilted_pole(length):
    system = lg.System(EARTH_MU, lg.J2(EARTH_J2, EARTH_RADIUS, length * np.array([0, 0.5, np.sqrt(0.75)])))
    expected = [1.42944540857681e-5, 2.03626790278915e-6, 2.82594651540450e-6]
    close(acceleration(system, State([4000, 3000, 5000], [-5, 5.5, 1])), expected, 1e-14)


@given(states, st.floats(0, 2))
def test_lense_thirring_is_the_gravitomagnetic_force(state, gamma):
    spin, (r, v) = np.array([0.3, -0.2, 0.9]), np.reshape(state.as_vector(), (2, 3))
    distance = np.linalg.norm(r)
    expected = (1 + gamma) * 3 / 100**2 * np.cross(v, spin - 3 * (spin @ r) * r / distance**2) / distance**3
    close(acceleration(lg.System(MU, lg.LenseThirring(spin, gamma, G=3, c=100)), state), expected, 1e-12)


@given(states, st.floats(0, 2), st.floats(0, 2))
def test_schwarzschild_is_the_ppn_force_of_the_iers_conventions(state, gamma, beta):
    c, (r, v) = 1e7, np.reshape(state.as_vector(), (2, 3))
    distance = np.linalg.norm(r)
    radial, along = 2 * (beta + gamma) * MU / distance - gamma * v @ v, 2 * (1 + gamma) * (r @ v)
    found = acceleration(lg.System(MU, lg.Schwarzschild(gamma, beta, c=c)), state)
    np.testing.assert_allclose(found * c**2, MU / distance**3 * (radial * r + along * v), atol=1e-9)


def test_schwarzschild_warns_by_the_pericentre_not_by_the_start():
    system = lg.System(1, lg.Schwarzschild(c=1))
    lg.rates(system, Kepler(1000, 0.5, 1, 0, 0, np.pi).to_state(1))
    with pytest.warns(lg.ValidityWarning, match="pericentre, 50,"):
        lg.rates(system, Kepler(1000, 0.95, 1, 0, 0, np.pi).to_state(1))


def quartic(r, v, t, k):
    return k * (v @ v) ** 2 * jnp.cos(t + r[0]) / 4


def rotation(r, v, t, w):
    return v @ jnp.cross(w, r) + jnp.cross(w, r) @ jnp.cross(w, r) / 2


def drag(r, v, t):
    return -0.01 * v


@jax.jit
def euler_lagrange(k, state, t):
    """The whole acceleration, from the whole Lagrangian, by a general solver."""

    def whole(y):
        r, v, t = y[:3], y[3:6], y[6]
        return v @ v / 2 + MU / jnp.linalg.norm(r) + quartic(r, v, t, k)

    y = jnp.append(state.as_vector(), t)
    second = jax.hessian(whole)(y)[3:6]
    known = second[:, :3] @ state.velocity + second[:, 6]
    return jnp.linalg.solve(second[:, 3:6], jax.grad(whole)(y)[:3] + drag(y[:3], y[3:6], t) - known)


def kepler(state):
    return -MU * state.position / np.linalg.norm(state.position) ** 3


@given(states, times, st.floats(-0.01, 0.01))
def test_a_lagrangian_is_exact_and_a_force_stands_to_the_right_of_it(state, t, k):
    found = acceleration(lg.System(MU, lg.Lagrangian(quartic, k=k) + lg.Force(drag)), state, t)
    close(kepler(state) + found, euler_lagrange(k, state, t), 1e-13)


@jax.jit
def hamilton(k, w, state, t):
    """The true state and acceleration at the momentum `state.velocity`, by Hamilton's equations."""

    def flow(y, t):
        def energy(r, p):  # the rotating frame's Lagrangian has the Legendre transform −w · L
            return p @ p / 2 - MU / jnp.linalg.norm(r) - w @ jnp.cross(r, p) + quartic(r, p, t, k)

        by_r, by_p = jax.grad(energy, (0, 1))(y[:3], y[3:])
        return jnp.concatenate([by_p, -by_r])

    y = state.as_vector()
    rate, second = jax.jvp(flow, (y, t), (flow(y, t), 1.0))
    return State(state.position, rate[:3]), second[:3]


@given(states, times, st.floats(-0.005, 0.005))
def test_a_hamiltonian_is_added_after_the_legendre_transform(state, t, k):
    w = np.array([0.02, -0.05, 0.1])
    true_state, expected = hamilton(k, w, state, t)
    system = lg.System(MU, lg.Hamiltonian(quartic, k=k) + lg.Lagrangian(rotation, w=w))
    close(kepler(state) + acceleration(system, true_state, t), expected, 1e-13)


@jax.jit
def legendre_pairs(system, r, v, t):
    by_r, excess = jax.grad(system.lagrangian, (0, 1))(r, v, t)
    return (
        (jnp.array(jax.grad(system.hamiltonian, (0, 1))(r, v + excess, t)), -jnp.array([by_r, excess])),
        (system.hamiltonian(r, v + excess, t), -system.lagrangian(r, v, t) - excess @ excess / 2),
        (jnp.array(system.lagrangian_gradient(r, v, t)), jnp.array([by_r, excess])),
        (jnp.array(system.hamiltonian_gradient(r, v + excess, t)), -jnp.array([by_r, excess])),
    )


@given(perturbations(hamiltonian=True), states, times)
def test_the_lagrangian_and_the_hamiltonian_are_legendre_transforms(perturbation, state, t):
    for found, expected in legendre_pairs(lg.System(MU, perturbation), state.position, state.velocity, t):
        np.testing.assert_allclose(found, expected, atol=1e-15)


def total_derivative(r, v, t):
    return jax.jvp(lambda r, t: jnp.sin(r[0] * t) * r[1], (r, t), (v, 1.0))[1]


@given(states, times)
def test_a_total_derivative_exerts_no_force(state, t):
    np.testing.assert_allclose(acceleration(lg.System(MU, lg.Lagrangian(total_derivative)), state, t), 0, atol=1e-13)


def test_perturbations_add_and_scale():
    state, j2, push = State([1, 2, 3], [0.1, 0.2, 0]), lg.J2(0.01, 1), lg.Force(drag)
    one, other = (acceleration(lg.System(MU, part), state) for part in (j2, push))
    mixed = sum([np.float64(2) * (j2 + push), push * 3]) - j2 / 4
    close(acceleration(lg.System(MU, mixed), state), 1.75 * one + 5 * other, 1e-15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: lg.Force(lambda r, v, t: r @ v),
            r"Force must return a vector of shape \(3,\), but returns shape \(\)",
        ),
        (lambda: lg.DisturbingFunction(lambda r, t: r), "must return one number"),
        (lambda: lg.Lagrangian(lambda r, v, t: None), "must return one number"),
        (lambda: lg.DisturbingFunction(lambda r, t: np.linalg.norm(r)), "NumPy.*use jax.numpy"),
        (lambda: lg.Force(lambda r, v, t: v if t > 0 else r), "jnp.where"),
        (lambda: lg.Force(lambda r, t: r), r"calls fn\(r, v, t\)"),
        (lambda: lg.J2(1e-3, 1, (0, 0, 0)), "pole"),
        (lambda: lg.LenseThirring(5.86e33), "angular momentum vector"),
        (lambda: drag, "wrap a function in Force"),
    ],
)
def test_a_faulty_perturbation_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        lg.rates(lg.System(1, make()), State([1, 0, 0], [0, 1, 0]))


@pytest.mark.parametrize("degree", [2, 5, 60])
def test_zonal_harmonics_are_legendre_polynomials(degree):
    r, pole, j = np.array([0.7, -0.5, 0.9]), np.array([1.0, 2, 2]), np.cos(np.arange(2, degree + 1))
    distance = np.linalg.norm(r)
    series = np.append([0, 0], j * (1.2 / distance) ** np.arange(2, degree + 1))
    expected = -1.3 / distance * np.polynomial.legendre.legval(pole @ r / 3 / distance, series)
    close(jax.jit(lg.Zonal.disturbing_function)(lg.Zonal(j, 1.2, pole), r, 0.0, 1.3), expected, 1e-13)


def test_a_third_body_pulls_on_both_and_a_distant_ones_tide_keeps_its_digits():
    def force(distance):
        body = lg.ThirdBody(0.5, Kepler(distance, 0, 0, 0, 0, 0))
        return lg.rates(lg.System(1.5, body), State(r, r), t=np.pi / 2 * np.sqrt(distance**3 / 2)).perturbed.velocity

    r, s = np.array([0.7, -0.5, 0.9]), np.array([0, 3.0, 0])
    close(force(3), 0.5 * ((s - r) / np.linalg.norm(s - r) ** 3 - s / 27), 1e-13)
    close(force(1e12), 0.5e-36 * r * [-1, 2, -1], 1e-11)
