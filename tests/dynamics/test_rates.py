import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Delaunay, HamiltonVectors, Kepler, KeplerAtEpoch, State, TurnedEquinoctial
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating
from lagrange.testing import check_equations, custom_gauges, orbits, perturbations
from tests.support import EARTH_J2, EARTH_MU, EARTH_RADIUS, SETS, Spherical, close, name_of

MU = 2.5
times = st.floats(-9, 9)
systems = perturbations().map(lambda perturbation: lg.System(MU, perturbation))


def by_elements(x, t, k):
    return k * jnp.array([x.a * jnp.sin(x.mean_anomaly + t), x.e, jnp.cos(x.argp) * x.i])


def turning(r, v, t, w):
    return v @ jnp.cross(w, r)


@pytest.mark.parametrize("elements", [*SETS, TurnedEquinoctial, Spherical], ids=name_of)
@given(orbit=orbits(i=(0.2, 1.4)) | orbits(i=(1.7, 2.9)), t=times)
def test_every_set_obeys_newtons_law(elements, orbit, t):
    system = lg.System(MU, lg.Lagrangian(turning, w=[0.02, -0.03, 0.05]))
    check_equations(system, orbit.to(elements, MU, t), t, GeneralisedLagrange())


@pytest.mark.parametrize(
    "gauges",
    [
        *map(st.just, [Osculating(), GeneralisedLagrange(), GeneralisedLagrange(exact=False), Canonical()]),
        custom_gauges(),
    ],
    ids=["osculating", "generalised", "truncated", "canonical", "custom"],
)
@given(system=systems, orbit=orbits() | orbits(e=(1.5, 3)), t=times, data=st.data())
def test_every_gauge_obeys_newtons_law(gauges, system, orbit, t, data):
    check_equations(system, orbit.to_state(MU), t, data.draw(gauges))


@given(perturbations(hamiltonian=True), orbits(), times)
def test_the_two_routes_to_the_contact_gauge_agree(perturbation, orbit, t):
    system, x = lg.System(MU, perturbation), orbit.to_state(MU)
    first, second = (lg.rates(system, x, t, gauge).perturbed for gauge in (GeneralisedLagrange(), Canonical()))
    np.testing.assert_allclose(first.as_vector(), second.as_vector(), atol=1e-15)


@jax.jit
def equation_16(system, x, t, k):
    """Efroimsky and Goldreich's, for a gauge given as Φ(C, t), with the mean anomaly carried."""
    conic, mean_motion = x.to_state(MU), jnp.sqrt(MU / x.a**3)
    f_C, g_C = jnp.split(jax.jacfwd(lambda C: x.with_vector(C).to_state(MU).as_vector())(x.as_vector()), 2)
    phi_C, phi_t = jax.jacfwd(lambda C, t: by_elements(x.with_vector(C), t, k), (0, 1))(x.as_vector(), t)
    phi = by_elements(x, t, k)
    force = system.perturbing_acceleration(conic.position, conic.velocity + phi, t)
    matrix = f_C.T @ g_C - g_C.T @ f_C + f_C.T @ phi_C
    return jnp.linalg.solve(matrix, f_C.T @ (force - phi_t - phi_C[:, 5] * mean_motion) - g_C.T @ phi)


@given(orbits(e=(0.2, 0.6)), times, st.floats(1e-3, 5e-3))
def test_a_gauge_of_the_elements_follows_equation_16(x, t, k):
    system = lg.System(MU, lg.Lagrangian(turning, w=[0.02, -0.03, 0.05]))
    found = lg.rates(system, x, t, Custom.of_elements(by_elements, Kepler, k=k)).perturbed
    close(found.as_vector(), equation_16(system, x, t, k), 1e-11)


@jax.jit
def hamiltons_rates(system, x):
    def energy(vector):
        conic = x.with_vector(vector).to_state(MU)
        return system.hamiltonian(conic.position, conic.velocity, 0.0)

    gradient = jax.grad(energy)(x.as_vector())
    return jnp.concatenate([-gradient[3:], gradient[:3]])


@given(orbits())
def test_delaunay_elements_obey_hamiltons_equations_in_the_canonical_gauge(orbit):
    system, x = lg.System(MU, lg.Schwarzschild(c=60)), orbit.to(Delaunay, MU)
    close(lg.rates(system, x, gauge=Canonical()).perturbed.as_vector(), hamiltons_rates(system, x), 1e-11)


def constant(r, v, t, push):
    return push


@given(orbits(), st.sampled_from([1e-2, 1e-30]))
def test_the_osculating_rates_are_gausss_however_small(x, size):
    a, e, i, _, argp, _ = np.asarray(x.as_vector())
    r, v = np.reshape(x.to_state(MU).as_vector(), (2, 3))
    h, distance, push = np.linalg.norm(np.cross(r, v)), np.linalg.norm(r), size * np.array([0.3, -0.5, 0.8])
    normal, p = np.cross(r, v) / h, h**2 / MU
    S, T, N = np.array([r / distance, np.cross(normal, r / distance), normal]) @ push
    anomaly = np.arctan2(r @ v * h / (MU * distance), p / distance - 1)
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    node = N * distance * np.sin(argp + anomaly) / (h * np.sin(i))
    Y = (-S * p * cos + T * (p + distance) * sin) / (h * e)
    expected = [
        2 * a**2 / h * (S * e * sin + T * p / distance),
        (S * p * sin + T * ((p + distance) * cos + e * distance)) / h,
        N * distance * np.cos(argp + anomaly) / h,
        node,
        Y - node * np.cos(i),
        -np.sqrt(1 - e**2) * (Y + 2 * S * distance / h),
    ]
    found = lg.rates(lg.System(MU, lg.Force(constant, push=push)), x)
    close(found.perturbed.as_vector(), expected, 1e-12)
    close(found.keplerian.as_vector(), [0, 0, 0, 0, 0, np.sqrt(MU / a**3)], 1e-15)
    assert found.mean_anomaly == found.keplerian.mean_anomaly + found.perturbed.mean_anomaly


def test_the_constants_of_kepler_motion_have_no_rates():
    assert not lg.rates(lg.System(MU), KeplerAtEpoch(1, 0.3, 1, 2, 3, 4), t=5).as_vector().any()


@given(orbits(), st.floats(0.2, 5), st.floats(0.2, 5))
def test_rates_turn_and_scale_with_the_problem(orbit, length, duration):
    turn, w, state = (
        Rotation.from_rotvec([0.1, 0.05, 0.7]).as_matrix(),
        np.array([0.02, -0.03, 0.05]),
        orbit.to_state(MU),
    )

    def of(mu, w, state):
        x = HamiltonVectors.from_state(state, mu)
        return x, lg.rates(lg.System(mu, lg.Lagrangian(turning, w=w)), x, gauge=GeneralisedLagrange())

    x, original = of(MU, w, state)
    moved = State(length * turn @ state.position, length / duration * turn @ state.velocity)
    _, changed = of(MU * length**3 / duration**2, turn @ w / duration, moved)
    close(changed.L, length**2 / duration**2 * turn @ original.L, 1e-11)
    close(changed.u, length / duration**2 * turn @ original.u, 1e-11)
    assert abs(original.L @ x.u + x.L @ original.u) < 1e-14


def test_the_mean_j2_rates_of_a_low_orbit():
    ring = Kepler(7000, 0.01, np.radians(51.6), 0, 1, np.linspace(0, 2 * np.pi, 32, endpoint=False))
    found = lg.rates(lg.System(EARTH_MU, lg.J2(EARTH_J2, EARTH_RADIUS)), ring)
    per_day = np.degrees([found.raan.mean(), found.argp.mean()]) * 86400
    close(per_day, [-4.46993898573041, 3.34310325869801], 1e-11)


CIRCLE = State([1, 0, 0], [0, 1, 0])


@pytest.mark.parametrize(
    ("perturbation", "x", "gauge", "message"),
    [
        (None, Kepler(1, 0, 1, 0, 0, 0), Osculating(), "circular.*use Equinoctial"),
        (None, Kepler(1, [0.1, 0.1], [1, 0], 0, 0, 0), Osculating(), "at index 1.*equatorial.*use Equinoctial"),
        (None, CIRCLE, Custom(lambda r, g, t: r - g), "inadmissible"),
        (lg.Lagrangian(lambda r, v, t: -(v[0] ** 2) / 2), CIRCLE, Osculating(), "mass matrix"),
        (lg.Lagrangian(lambda r, v, t: -(v[0] ** 2) / 2), CIRCLE, Canonical(), "mass matrix"),
        (lg.Force(lambda r, v, t: jnp.log(-r)), CIRCLE, Osculating(), "not finite"),
        (None, CIRCLE.with_label(Canonical().label), Osculating(), "canonical gauge.*read as.*osculating"),
        (None, CIRCLE, Canonical, r"instance.*Canonical\(\.\.\.\)"),
    ],
)
def test_refusals(perturbation, x, gauge, message):
    with pytest.raises(ValueError, match=message):
        lg.rates(lg.System(1, perturbation), x, gauge=gauge)


def test_the_checks_catch_a_gauge_whose_equations_are_wrong():
    class Careless(Canonical):
        def drive(self, dynamics, r, g, t):
            phi, q = super().drive(dynamics, r, g, t)
            return -phi, q

    with pytest.raises(AssertionError, match="rate of the position"):
        check_equations(lg.System(1, lg.Lagrangian(turning, w=[0, 0, 1e-6])), CIRCLE, gauge=Careless())


def test_the_truncated_gauge_is_the_textbook_one():
    """For ΔL = k v⁴/4, Φ = −k g² g."""
    system, g = lg.System(1, lg.Lagrangian(lambda r, v, t: 0.01 * (v @ v) ** 2 / 4)), jnp.array([0.3, 1.0, 0.2])
    close(GeneralisedLagrange(exact=False).phi(system, jnp.ones(3), g, 0.0), -0.01 * (g @ g) * g, 1e-14)
