"""The potentials, against direct sums and against the identities that they must obey."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

import lagrange as lg
from elements import State
from lagrange import gyroscope
from lagrange._perturbations.harmonics import solid_harmonics
from lagrange.gyroscope._moments import vector_moments
from tests.support import close

RANDOM = np.random.default_rng(1)
CLOUD = RANDOM.uniform(-0.5, 0.5, (30, 3)) * [1, 0.7, 0.4] + [0.1, 0, 0.05]
MUS = RANDOM.uniform(0.01, 0.1, 30)
SPIN = np.array([0.2, -0.1, 0.5])
STATE, TIME, C = State([0.9, -1.1, 0.8], [0.2, 0.5, -0.3]), 1.7, 100.0


def rates(source, state=STATE, **options):
    return gyroscope.precession(source, state, t=TIME, G=1, c=C, **options)


def direct_sum(cloud, state):
    """Ω_G and Ω_LT of the turning point masses, with no series and no autodiff."""
    places = Rotation.from_rotvec(SPIN * TIME).apply(cloud)
    gaps = np.asarray(state.position) - places
    pulls = MUS[:, None] * gaps / np.linalg.norm(gaps, axis=1)[:, None] ** 3
    return 1.5 * np.cross(pulls.sum(axis=0), state.velocity) / C**2, 2 * np.cross(np.cross(SPIN, places), pulls).sum(
        axis=0
    ) / C**2


@pytest.fixture(scope="module")
def lopsided():
    return gyroscope.moments_of_masses(MUS, CLOUD, SPIN, degree=120)


@pytest.mark.parametrize(
    "position", [[0.9, -1.1, 0.8], [0.5, 0.55, 0.2], Rotation.from_rotvec(SPIN * TIME).apply([0, 0, -0.8])]
)
def test_the_series_of_a_lopsided_cloud_is_its_direct_sum_even_near_it_and_over_its_pole(lopsided, position):
    state = State(position, STATE.velocity)
    found, expected = rates(lopsided, state), direct_sum(CLOUD, state)
    close(found.geodetic, expected[0], 1e-11)
    close(found.lense_thirring, expected[1], 1e-11)


@pytest.mark.parametrize("colatitude", [0, 1e-9, 0.02, 1.3, np.pi])
def test_the_harmonics_to_degree_120(colatitude):
    point = np.array([np.sin(colatitude) * np.cos(0.7), np.sin(colatitude) * np.sin(0.7), np.cos(colatitude)])
    l, m = np.mgrid[:121, :121]
    expected = sph_harm_y(l, m, colatitude, 0.7) * np.sqrt(4 * np.pi * (2 - (m == 0))) * (-1.0) ** m
    close(_harmonics(point), [expected.real, expected.imag], 1e-11)


_harmonics = jax.jit(lambda point: solid_harmonics(point, 120, 120))


def test_the_recurrence_for_the_vector_moments_matches_their_integrals(lopsided):
    squares = ((CLOUD / np.asarray(lopsided.radius)) ** 2).sum(axis=1)
    heavier = gyroscope.moments_of_masses(MUS * squares, CLOUD, SPIN, degree=120)
    field, inner = (np.asarray(body.gravity.coefficients).T @ [1, 1j] for body in (lopsided, heavier))
    inner[0, 0] = 1
    found = jax.jit(vector_moments)(field.T, inner.T * float(heavier.mu / lopsided.mu))
    close(np.asarray(found)[..., 1:120, :120], np.asarray(lopsided.moments)[..., 1:120, :120], 1e-13)


def test_the_identities_outside_a_body():
    body = gyroscope.moments_of_masses(MUS, CLOUD, SPIN, degree=8)
    body = gyroscope.Multipoles(body.mu, body.gravity, body.moments[..., :8, :8])  # degree l of Π goes with l + 1 of Φ

    @jax.jit
    def derivatives(x):
        def potentials(x):
            return jnp.hstack([*body.potentials(x[:3], x[3]), body.moment_potential(x[:3], x[3])])

        return jax.jacfwd(lambda x: jax.jacfwd(lambda x: (potentials(x),) * 2, has_aux=True)(x))(x), potentials(x)

    r = np.array([0.5, 0.55, 0.2])
    (second, first), values = jax.tree.map(np.asarray, derivatives(np.append(r, TIME)))
    laplacians = np.trace(second[:, :3, :3], axis1=1, axis2=2)
    assert abs(laplacians).max() < 1e-12 < 1 < abs(second).max()
    close(np.trace(first[4:, :3]), -values[0] - r @ first[0, :3], 1e-12)
    close(np.trace(first[1:4, :3]), first[0, 3], 1e-12)
    slopes = np.einsum("ijk,kjn->in", np.cross(np.eye(3)[:, None], np.eye(3)), second[1:4, :3, :3])  # of ∇ × U
    assert abs(np.trace(slopes)) < 1e-13
    close(np.einsum("ijk,kj->i", np.cross(np.eye(3)[:, None], np.eye(3)), slopes), second[0, :3, 3], 1e-11)


def test_the_error_of_the_inertia_tensor_falls_as_the_radius_over_the_distance():
    cloud = CLOUD - MUS @ CLOUD / MUS.sum()
    inertia = MUS @ (cloud**2).sum(axis=1) * np.eye(3) - cloud.T * MUS @ cloud
    body = gyroscope.InertiaTensor(MUS.sum(), 1, inertia, SPIN, G=1)

    def errors(factor):
        state = State(factor * STATE.position, STATE.velocity)
        found, expected = np.array(rates(body, state)), np.array(direct_sum(cloud, state))
        return np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)

    np.testing.assert_allclose(errors(100) / errors(200), [8, 2], rtol=0.02)


def test_a_symmetric_top_is_the_spin_dipole_with_its_j2():
    top = gyroscope.InertiaTensor(1.3, 1, np.diag([0.4, 0.4, 0.413]), [0, 0, 0.5], G=1)
    close(rates(top), rates(lg.Body(1.3, 1, 0.01, [0, 0, 0.413 * 0.5])), 1e-13)


def legendre(r):
    return 1.5 * r[2] ** 2 / (r @ r) - 0.5


def with_l3(body, kappa):
    """The dipole, and the term that J2 adds to it."""
    r = np.linalg.norm(STATE.position)
    n = np.asarray(STATE.position) / r
    shape = (35 * n[2] ** 3 - 15 * n[2]) * n - (15 * n[2] ** 2 - 3) * np.array([0, 0, 1])
    return rates(body).lense_thirring - 3 * kappa / 7 * body.j2 * body.mu * body.rotation_rate * shape / (C**2 * r**5)


def as_body(multipoles):
    """Of unit radius, turning at 0.5 about z. Its p^x₁₁ is C/(2MR²)."""
    polar = 2 * np.sqrt(3) * multipoles.moments[0, 0, 1, 1] * multipoles.mu
    return lg.Body(multipoles.mu, 1, -np.sqrt(5) * multipoles.gravity.coefficients[0, 2, 0], [0, 0, 0.5 * polar], 0.5)


def test_model_a_is_a_sphere_with_one_pattern_at_every_depth():
    sphere = gyroscope.moments_of_density(
        lambda r: 2 - r @ r - 0.2 * legendre(r), 1, [0, 0, 0.5], degree=8, nodes=12, G=1
    )
    body = as_body(sphere)
    close(body.mu, 4 * np.pi * (2 / 3 - 1 / 5), 1e-14)
    close(body.spin[2], 0.5 * 8 * np.pi / 3 * (2 / 5 - 1 / 7 + 0.2 / 25), 1e-13)
    close(rates(sphere).lense_thirring, with_l3(body, 5 / 7), 1e-13)
    close(rates(gyroscope.earth_model("A", body, G=1)), rates(sphere), 1e-13)


def test_model_b_is_a_sphere_with_the_pattern_on_its_surface():
    z, weights = np.polynomial.legendre.leggauss(12)
    rings = np.sqrt(1 - z**2)[:, None] * np.exp(2j * np.pi * np.arange(24) / 24)
    points = np.column_stack([rings.real.ravel(), rings.imag.ravel(), np.repeat(z, 24)])
    mus = np.repeat(weights * (1 - 0.2 * (1.5 * z**2 - 0.5)), 24) / 48
    shell = gyroscope.moments_of_masses(
        np.append(mus, 1), np.vstack([points, [0, 0, 0]]), [0, 0, 0.5], degree=8, radius=1
    )
    close(rates(shell).lense_thirring, with_l3(as_body(shell), 1), 1e-13)
    close(rates(gyroscope.earth_model("B", as_body(shell), G=1)), rates(shell), 1e-13)


def test_a_uniform_spheroid_has_the_term_of_model_b():
    def surface(direction):
        return 1 / jnp.sqrt(1 + direction[2] ** 2 * (1 / 0.9**2 - 1))

    spheroid = gyroscope.moments_of_density(lambda r: 1.0, 1, [0, 0, 0.5], degree=8, surface=surface, nodes=20, G=1)
    close(as_body(spheroid).j2, (1 - 0.9**2) / 5, 1e-12)
    close(spheroid.moments[0, 0, 3, 1] * np.sqrt(7 / 6), -(1 - 0.9**2) / 35, 1e-12)


@pytest.mark.parametrize(("model", "sizes"), [("A", [5 / 49, 15 / 49]), ("B", [1 / 7, 3 / 7])])
def test_the_earths_third_degree_moments(model, sizes):
    moments = np.asarray(gyroscope.earth_model(model).moments)
    close(
        -np.array([moments[0, 0, 3, 1] * np.sqrt(7 / 6), moments[2, 0, 3, 0] * np.sqrt(7)]) / 1.08262668e-3,
        sizes,
        1e-13,
    )


def test_the_field_pulls_on_an_orbit_as_the_masses_do(lopsided):
    gaps = Rotation.from_rotvec(SPIN * TIME).apply(CLOUD) - STATE.position
    found = lg.rates(lg.System(lopsided.mu, lopsided.gravity), STATE, TIME).velocity
    close(found, MUS @ (gaps / np.linalg.norm(gaps, axis=1)[:, None] ** 3), 1e-13)


def test_the_vector_potential_acts_on_an_orbit_through_its_curl():
    """For a steady field the force is 2 Ω_LT × v. The dipole alone is `LenseThirring`."""
    body = lg.Body(1.3, 1, 0.02, [0, 0, 0.2], 0.5)
    model = gyroscope.earth_model("B", body, G=1)

    def force(perturbation):
        return lg.rates(lg.System(1.3, perturbation), STATE).perturbed.velocity

    beyond = force(gyroscope.Gravitomagnetism(model, c=C)) - force(lg.LenseThirring(body.spin, G=1, c=C))
    close(beyond, 2 * np.cross(with_l3(body, 1) - rates(body).lense_thirring, STATE.velocity), 1e-11)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gyroscope.InertiaTensor(9, 1, np.diag([1, 1, 3]), SPIN, G=1), "exceed the sum of the other two"),
        (lambda: gyroscope.InertiaTensor(9, 1, np.diag([-1, 1, 1]), SPIN, G=1), "none can be negative"),
        (lambda: gyroscope.InertiaTensor(9, 1, np.triu(np.ones((3, 3))), SPIN, G=1), "not symmetric"),
        (lambda: gyroscope.InertiaTensor(1, 1, np.eye(3), SPIN, G=1), "exceeds 2MR²"),
        (lambda: gyroscope.moments_of_masses(MUS, CLOUD, SPIN, degree=2, radius=0.1), "must enclose all the mass"),
        (lambda: gyroscope.moments_of_masses(-MUS, CLOUD, SPIN, degree=2), "must not be negative"),
        (lambda: gyroscope.moments_of_masses(MUS, CLOUD, SPIN, degree=2.5), "degree must be a whole number"),
        (lambda: gyroscope.earth_model("C"), 'must be "A" or "B"'),
        (lambda: gyroscope.earth_model("A", lg.Body(1, 1)), "needs a spin and a rotation_rate"),
        (lambda: lg.GravityField(np.ones((3, 3)), np.zeros((3, 3)), 1), r"index cosines and sines as \[l, m\]"),
        (lambda: gyroscope.Potentials(lambda r, t: 0, None, k=1), "neither potential has a parameter named k"),
    ],
)
def test_an_impossible_source_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
