"""The results of Efroimsky & Goldreich, of Iorio, and of Chashchina, Iorio & Silagadze, derived from the force."""

import jax.numpy as jnp
import numpy as np
import pytest
import sympy
from sympy import cos, sin, sqrt

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, Poincare
from gauges import Canonical, Custom, Osculating
from lagrange import symbolic

from .support import AXIS, MU, ORBIT, TIME, assert_close, assert_same, norm, numbers

a, e, i, omega, M, f, n, eta, mu, K = sympy.symbols("a e i omega M f n eta mu K")
h, kappa, theta = n * a**2 * eta, 1 + e * cos(f), omega + f


def dragging(r, v, t, K):
    return -K * jnp.cross(r, v)[2] / norm(r) ** 3


def assert_matrix(found, entries):
    """The entries that are not listed vanish, or follow by antisymmetry."""
    wanted = sympy.Matrix(*found.shape, lambda j, k: entries.get((j, k), 0) - entries.get((k, j), 0))
    for own, other in zip(found, wanted, strict=True):
        assert_same(own, other)


@pytest.mark.parametrize("gauge", [Osculating(), Canonical()], ids=lambda gauge: gauge.name)
def test_the_periodic_lense_thirring_terms(gauge):
    """The table's entries hold the secular part too, and are fixed only up to a constant."""
    U = f + e * sin(f)
    V, X = U - kappa * sin(theta) * cos(theta), (eta**2 + kappa + kappa**2) * sin(f) / e
    table = {
        "osculating": [
            sympy.S.Zero,
            -(eta**2) * cos(i) * cos(f),
            -kappa * sin(i) * cos(theta) ** 2,
            V,
            -cos(i) * (2 * f + (1 + e**2) * sin(f) / e + V),
            eta**3 * cos(i) * sin(f) / e,
        ],
        "canonical": [
            -2 * a * kappa**3 * cos(i) / eta**2,
            -(kappa**3) * cos(i) / e,
            sympy.S.Zero,
            U,
            -cos(i) * (3 * U + X),
            eta * X * cos(i) - 3 * eta**3 * M * cos(i) / eta**2,  # counted from the mean a, so ⟨κ³⟩ = η³ for κ₀³
        ],
    }[gauge.name]
    system = lg.System(MU, lg.Lagrangian(dragging, K=1e-6))
    periodic = symbolic.short_period_terms(system, gauge=gauge).as_vector()
    secular = symbolic.secular_rates(system, gauge=gauge).perturbed.as_vector()
    for found, entry in zip(periodic + secular * M / n, table, strict=True):
        wanted = K / (n * a**3 * eta**3) * entry
        assert_same(found - found.subs({f: 0, M: 0}), wanted - wanted.subs({f: 0, M: 0}))


@pytest.mark.parametrize("effect", ["Larmor", "Lense-Thirring"])
def test_the_vectors_l_and_u_precess_together(effect):
    power = 0 if effect == "Larmor" else -3
    system = lg.System(MU, lg.Lagrangian(lambda r, v, t, W: -v @ jnp.cross(W, r) * norm(r) ** power, W=1e-6 * AXIS))
    formulas = symbolic.secular_rates(system, elements=HamiltonVectors, gauge=Canonical())
    assert formulas.L.shape == formulas.u.shape == (3, 1)
    x, W = ORBIT.to(HamiltonVectors, MU), 1e-6 * AXIS
    if effect == "Lense-Thirring":
        W = (W - 3 * (W @ x.L) * x.L / (x.L @ x.L)) / (ORBIT.a * np.sqrt(1 - ORBIT.e**2)) ** 3
    assert_close(numbers(formulas, x)[:6], np.append(np.cross(W, x.L), np.cross(W, x.u)))


def test_keplers_lagrange_brackets():
    entries = {(5, 0): n * a / 2, (4, 0): h / (2 * a), (3, 0): h * cos(i) / (2 * a), (3, 2): -h * sin(i)}
    assert_matrix(
        symbolic.lagrange_brackets(Kepler), entries | {(4, 1): -mu * a * e / h, (3, 1): -mu * a * e * cos(i) / h}
    )


@pytest.mark.parametrize("elements", [Delaunay, pytest.param(Poincare, marks=pytest.mark.exhaustive)])
def test_the_canonical_sets_are_canonical(elements):
    unit = sympy.Matrix(6, 6, lambda j, k: (j - k == 3) - (k - j == 3))
    assert symbolic.poisson_brackets(elements) == unit


def test_the_equinoctial_poisson_brackets():
    p, e1, e2, i1, i2, ell = sympy.symbols("p f g h k ell")
    sigma, two = 1 + i1**2 + i2**2, 2 + e1 * cos(ell) + e2 * sin(ell)
    entries = {(5, 0): 2 * p, (1, 0): -2 * p * e2, (2, 0): 2 * p * e1, (1, 2): 1 - e1**2 - e2**2, (3, 4): sigma**2 / 4}
    entries |= {(5, 1): two * cos(ell) + e1, (5, 2): two * sin(ell) + e2}
    for k, tilt in ((3, i1), (4, i2)):
        entries |= {(5, k): -sigma * tilt / 2, (1, k): sigma * e2 * tilt / 2, (2, k): -sigma * e1 * tilt / 2}
    assert_matrix(symbolic.poisson_brackets(Equinoctial) * sqrt(mu * p), entries)


def test_the_brackets_of_l_and_u():
    found = symbolic.poisson_brackets(HamiltonVectors)
    L, u = (sympy.Matrix(sympy.symbols(f"{name}_(x:z)")) for name in "Lu")

    def spin(vector):
        return sympy.Matrix(3, 3, lambda j, k: sum(sympy.LeviCivita(j, k, m) * vector[m] for m in range(3)))

    assert (found[:3, :3], found[:3, 3:6]) == (spin(L), spin(u))
    assert found[3:6, 3:6] == spin(L) * mu**2 / L.dot(L) ** 2

    x = ORBIT.to(HamiltonVectors, MU)
    point = dict(zip([*L, *u, sympy.Symbol("ell"), mu], [*np.asarray(x.as_vector()), MU], strict=True))
    found, position = np.array(found.xreplace(point), float), np.asarray(x.to_state(MU).position)
    size, distance = np.linalg.norm(x.L), np.linalg.norm(position)
    normal = np.asarray(x.L) / size
    assert_close(found[6, :3], (normal + np.array([0, 0, 1])) / (1 + normal[2]))
    transverse = np.cross(normal, position) / distance
    assert_close(found[6, 3:6], (1 / distance + MU / size**2) * transverse - x.u[2] * normal / (size + x.L[2]))
    assert np.linalg.matrix_rank(found, 1e-9) == 6


def test_lagranges_planetary_equations():
    """They are Ċ = −{C, C} ∂R/∂C, with R the disturbing function."""
    slopes = by_a, by_e, by_i, by_node, by_apse, by_anomaly = sympy.symbols("R_a R_e R_i R_Omega R_omega R_M")
    wanted = [
        2 * by_anomaly / (n * a),
        (eta**2 * by_anomaly - eta * by_apse) / (n * a**2 * e),
        (cos(i) * by_apse - by_node) / (h * sin(i)),
        by_i / (h * sin(i)),
        eta * by_e / (n * a**2 * e) - cos(i) * by_i / (h * sin(i)),
        -2 * by_a / (n * a) - eta**2 * by_e / (n * a**2 * e),
    ]
    for found, rate in zip(-symbolic.poisson_brackets(Kepler) * sympy.Matrix(slopes), wanted, strict=True):
        assert_same(found, rate)


def test_gausss_planetary_equations():
    equations = symbolic.planetary_equations(Kepler)
    (S, T, N), p = equations.symbols["force"], a * eta**2
    r = p / kappa
    node, Y = N * r * sin(theta) / (h * sin(i)), (-S * p * cos(f) + T * (p + r) * sin(f)) / (h * e)
    wanted = [
        2 * a**2 / h * (S * e * sin(f) + T * kappa),
        (S * p * sin(f) + T * ((p + r) * cos(f) + e * r)) / h,
        N * r * cos(theta) / h,
        node,
        Y - node * cos(i),
        n - eta * (Y + 2 * S * r / h),
    ]
    osculating = dict.fromkeys([*equations.symbols["phi"], *equations.symbols["phi_rate"]], 0)
    for found, rate in zip(equations.as_vector().xreplace(osculating), wanted, strict=True):
        assert_same(found, rate)


@pytest.mark.parametrize("elements", [Kepler, Equinoctial, pytest.param(HamiltonVectors, marks=pytest.mark.exhaustive)])
def test_the_planetary_equations_are_exact_in_a_large_gauge(elements):
    force, phi, phi_rate = 0.1 * AXIS, np.array([0.2, 0.1, -0.15]), np.array([-0.05, 0.3, 0.1])
    gauge = Custom(lambda r, g, t: phi + phi_rate * (t - TIME), name="uniform")
    x, equations = ORBIT.to(elements, MU), symbolic.planetary_equations(elements)
    state = x.to_state(MU)
    radial, normal = (y / np.linalg.norm(y) for y in (state.position, np.cross(state.position, state.velocity)))
    point, axes = equations.values(x, mu=MU), np.array([radial, np.cross(normal, radial), normal])
    for name, vector in {"force": force, "phi": phi, "phi_rate": phi_rate}.items():
        point |= dict(zip(equations.symbols[name], axes @ vector, strict=True))
    wanted = lg.rates(lg.System(MU, lg.Force(lambda r, v, t: jnp.asarray(force))), x, t=TIME, gauge=gauge)
    assert_close(list(equations.as_vector().xreplace(point)), wanted.as_vector())
