import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State, TurnedEquinoctial
from lagrange.testing import check_brackets, orbits
from tests.support import SETS, Spherical, close, name_of

MU = 2.5
CANONICAL = np.kron([[0, -1], [1, 0]], np.eye(3))
conics = orbits() | orbits(e=(1.1, 4))


def antisymmetric(size, entries):
    matrix = np.zeros((size, size))
    for place, value in entries.items():
        matrix[place] = value
    return matrix - matrix.T


def kepler_brackets(x):
    a, e, i = float(x.a), float(x.e), float(x.i)
    h = np.sqrt(MU * a * (1 - e**2))
    return antisymmetric(
        6,
        {
            (5, 0): np.sqrt(MU / abs(a)) / 2,
            (4, 0): h / (2 * a),
            (3, 0): h * np.cos(i) / (2 * a),
            (4, 1): -MU * a * e / h,
            (3, 1): -MU * a * e * np.cos(i) / h,
            (3, 2): -h * np.sin(i),
        },
    )


@pytest.mark.parametrize("elements", [*SETS, TurnedEquinoctial, Spherical], ids=name_of)
@given(orbit=orbits(i=(0.2, 1.4)) | orbits(i=(1.7, 2.9)), t=st.floats(-9, 9))
def test_the_two_matrices_are_inverse(elements, orbit, t):
    """Lagrange's comes from differentiating `to_state`, Poisson's from the set's closed form, where it has one."""
    check_brackets(orbit.to(elements, MU, t), MU, t)


@given(conics)
def test_keplers_brackets(x):
    close(lg.lagrange_brackets(x, MU), kepler_brackets(x), 1e-12)
    close(lg.poisson_brackets(x, MU), -np.linalg.inv(kepler_brackets(x)), 1e-11)


@given(conics, st.floats(-50, 50))
def test_the_brackets_of_the_constants_do_not_change_with_time(orbit, t):
    constants = KeplerAtEpoch(*orbit.as_vector())
    close(lg.lagrange_brackets(constants, MU, t), kepler_brackets(orbit), 1e-10)


@given(conics)
def test_delaunay_is_canonical(orbit):
    close(lg.lagrange_brackets(orbit.to(Delaunay, MU), MU), CANONICAL, 1e-11)
    close(lg.poisson_brackets(orbit.to(Delaunay, MU), MU), CANONICAL, 1e-11)


@given(orbits(e=(0, 0.6), i=(0, 2.9)))
def test_poincare_is_canonical_down_to_zero_e_and_i(orbit):
    close(lg.lagrange_brackets(orbit.to(Poincare, MU), MU), CANONICAL, 1e-11)


@given(conics)
def test_the_equinoctial_poisson_brackets(orbit):
    x = orbit.to(Equinoctial, MU)
    p, f, g, h, k, longitude = np.asarray(x.as_vector())
    sigma, kappa = 1 + h**2 + k**2, 1 + f * np.cos(longitude) + g * np.sin(longitude)
    entries = {(5, 0): 2 * p, (1, 0): -2 * p * g, (2, 0): 2 * p * f, (1, 2): 1 - f**2 - g**2, (3, 4): sigma**2 / 4}
    entries |= {(5, 1): (1 + kappa) * np.cos(longitude) + f, (5, 2): (1 + kappa) * np.sin(longitude) + g}
    for j, tilt in ((3, h), (4, k)):
        entries |= {(5, j): -sigma * tilt / 2, (1, j): sigma * g * tilt / 2, (2, j): -sigma * f * tilt / 2}
    close(lg.poisson_brackets(x, MU), antisymmetric(6, entries) / np.sqrt(MU * p), 1e-12)


@given(conics)
def test_the_algebra_of_the_hamilton_vectors(orbit):
    x = orbit.to(HamiltonVectors, MU)
    of_L, of_u = np.cross(x.L, np.eye(3)), np.cross(x.u, np.eye(3))  # εᵢⱼₖ Lₖ and εᵢⱼₖ uₖ
    expected = np.block([[of_L, of_u], [of_u, MU**2 / (x.L @ x.L) ** 2 * of_L]])
    close(lg.poisson_brackets(x, MU)[:6, :6], expected, 1e-12)


@jax.jit
def jacobi_terms(x):
    def matrix(vector):
        return lg.poisson_brackets(x.with_vector(vector), MU)

    return jnp.einsum("il,jkl->ijk", matrix(x.as_vector()), jax.jacfwd(matrix)(x.as_vector()))


@given(conics)
def test_the_jacobi_identity(orbit):
    terms = np.asarray(jacobi_terms(orbit.to(Equinoctial, MU)))
    close(terms, -terms.transpose(1, 2, 0) - terms.transpose(2, 0, 1), 1e-12)


def test_the_bracket_with_the_energy_is_the_time_derivative():
    states = State([[1, 2, 2], [0, 3, 4]], [0.3, -0.1, 0.2])
    bracket = lg.poisson_bracket(lambda r, p: p, lambda r, p: p @ p / 2 - MU / jnp.linalg.norm(r), states)
    close(bracket, -MU * states.position / np.array([[27], [125]]), 1e-15)


def test_a_singular_set_has_no_poisson_brackets():
    with pytest.raises(ValueError, match=r"circular.*use Equinoctial"):
        lg.poisson_brackets(Kepler(1, 0, 1, 0, 0, 0), MU)
