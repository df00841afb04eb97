"""Published formulas come out of the force alone, exactly, and about as short as they are printed."""

import jax.numpy as jnp
import pytest
import sympy
from sympy import cos, sin

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, Poincare
from gauges import Canonical, Custom
from lagrange import forces, symbolic

from .support import AXIS, MU, assert_close, assert_same, longest, norm

a, e, i, omega, n, eta, mu, t = sympy.symbols("a e i omega n eta mu t")
J2, J3, R, c, k, nu, alpha = sympy.symbols("J_2 J_3 R c k nu alpha")
p, s2 = a * eta**2, sin(i) ** 2


def radiation_reaction(r, v, t, nu, mu, c):
    distance = norm(r)
    radial = (3 * v @ v + 17 * mu / (3 * distance)) * (r @ v) * r / distance**2
    return 8 / 5 * nu * mu**2 * (radial - (v @ v + 3 * mu / distance) * v) / (c**5 * distance**3)


PUBLISHED = {
    "J2": (
        lg.J2(1e-3, 0.5),
        {
            "a": 0,
            "raan": -3 * n * J2 * (R / p) ** 2 * cos(i) / 2,
            "argp": 3 * n * J2 * (R / p) ** 2 * (5 * cos(i) ** 2 - 1) / 4,
            "mean_anomaly": 3 * n * J2 * (R / p) ** 2 * eta * (3 * cos(i) ** 2 - 1) / 4,
        },
    ),
    "J3": (
        lg.Zonal({3: 1e-5}, 0.5),
        {
            "e": -3 * n * J3 * (R / p) ** 3 * eta**2 * sin(i) * (1 - 5 * s2 / 4) * cos(omega) / 2,
            "i": 3 * n * J3 * (R / p) ** 3 * e * cos(i) * (1 - 5 * s2 / 4) * cos(omega) / 2,
        },
    ),
    "Einstein": (
        lg.Lagrangian(
            lambda r, v, t, mu, c: ((v @ v) ** 2 / 8 + 1.5 * mu * (v @ v) / norm(r) - mu**2 / (2 * r @ r)) / c**2,
            mu=MU,
            c=100,
        ),
        {"argp": 3 * n * mu / (c**2 * p), "mean_anomaly": 3 * n * mu * (2 - 5 / eta) / (c**2 * a)},
    ),
    "Peters": (
        lg.Force(radiation_reaction, nu=0.2, mu=MU, c=100),
        {
            "a": -64 * nu * mu**3 * (1 + 73 * e**2 / 24 + 37 * e**4 / 96) / (5 * c**5 * a**3 * eta**7),
            "e": -304 * nu * mu**3 * e * (1 + 121 * e**2 / 304) / (15 * c**5 * a**4 * eta**5),
        },
    ),
    "Wyatt and Whipple": (
        lg.Force(lambda r, v, t, k: -k * ((r @ v) * r / (r @ r) + v) / (r @ r), k=1e-4),
        {"a": -k * (2 + 3 * e**2) / (a * eta**3), "e": -5 * k * e / (2 * a**2 * eta)},
    ),
    "cosmological constant": (
        lg.DisturbingFunction(lambda r, t, k, c: k * c**2 * jnp.sum(r**2) / 6, k=1e-6, c=3),
        {"argp": k * c**2 * eta / (2 * n)},
    ),
    "constant outward force": (lg.Force(lambda r, v, t, k: k * r / norm(r), k=1e-5), {"argp": k * eta / (n * a)}),
    "Stark": (
        lg.DisturbingFunction(lambda r, t, k: k * r[2], k=1e-5),
        {
            "e": 3 * k * eta * sin(i) * cos(omega) / (2 * n * a),
            "i": -3 * k * e * cos(i) * cos(omega) / (2 * n * a * eta),
        },
    ),
    "Lidov and Kozai": (
        lg.DisturbingFunction(lambda r, t, k: k * (r @ r - 3 * r[2] ** 2) / 4, k=1e-5),
        {
            "e": 15 * k * e * eta * s2 * sin(2 * omega) / (8 * n),
            "raan": -3 * k * cos(i) * (eta**2 + 5 * e**2 * sin(omega) ** 2) / (4 * n * eta),
            "argp": 3 * k * (2 * eta**2 + 5 * sin(omega) ** 2 * (e**2 - s2)) / (4 * n * eta),
        },
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_rate(name):
    perturbation, published = PUBLISHED[name]
    formulas = symbolic.secular_rates(lg.System(MU, perturbation)).perturbed
    for field, wanted in published.items():
        assert_same(getattr(formulas, field), wanted)
        assert sympy.count_ops(getattr(formulas, field)) <= 1.4 * sympy.count_ops(wanted)


def test_the_node_under_j2_is_one_product():
    node = symbolic.secular_rates(lg.System(MU, lg.J2(1e-3, 0.5) + lg.Schwarzschild())).terms["j2"].raan
    assert str(node) == "-3*J_2*R**2*n*cos(i)/(2*a**2*eta**4)"


def test_the_series_under_a_yukawa_force_is_that_of_the_bessel_function():
    formulas = symbolic.secular_rates(lg.System(MU, forces.Yukawa(1e-5, 2)), e_order=6)
    strength, x = formulas.symbols["yukawa.strength"], a / formulas.symbols["yukawa.length"]
    bessel_over_e = sum(x * (x * e / 2) ** (2 * m) / (2 * sympy.factorial(m) ** 2 * (m + 1)) for m in range(4))
    series = sympy.expand(bessel_over_e * (1 - e**2 / 2 - e**4 / 8 - e**6 / 16))
    assert_same(formulas.argp, strength * n * x * sympy.exp(-x) * sum(series.coeff(e, m) * e**m for m in range(7)))


def test_a_growing_gauge_makes_a_drift_where_nothing_happens():
    growing = Custom(lambda r, g, t, alpha: alpha * t * jnp.cross(jnp.array([0, 0, 1.0]), r), alpha=1e-6)
    assert_same(symbolic.secular_rates(lg.System(MU), gauge=growing).a, -2 * alpha * a * eta * cos(i) / n)


def test_the_second_order_node_under_j2_is_brouwers():
    """His mean elements also lack the terms in 2ω, which drop out of a mean over ω."""
    node = symbolic.secular_rates(lg.System(MU, lg.J2(1e-3, 0.5)), order=2).terms["j2 * j2"].raan
    gamma, theta = J2 * (R / p) ** 2 / 2, cos(i)
    brouwer = (-5 + 12 * eta + 9 * eta**2) * theta + (-35 - 36 * eta - 5 * eta**2) * theta**3
    assert_same(node.subs(cos(2 * omega), 0), 3 * n * gamma**2 * brouwer / 8)


def test_second_order_follows_an_exact_solution():
    """Under R = k/r², the pericentre advances by G/√(G² − 2k) − 1 turns in each radial period, where G = |r × v|."""
    system = lg.System(MU, lg.DisturbingFunction(lambda r, t, k: k / (r @ r), k=1e-4))
    formulas = symbolic.secular_rates(system, elements=Delaunay, order=2)
    advance, G = formulas.g / formulas.l, formulas.symbols["G"]
    advance, exact = advance.xreplace(formulas.definitions), G / sympy.sqrt(G**2 - 2 * k) - 1
    assert_same(advance.diff(k).subs(k, 0), exact.diff(k).subs(k, 0))
    assert_same(advance.diff(k, 2).subs(k, 0), exact.diff(k, 2).subs(k, 0))


@pytest.mark.exhaustive
def test_the_mean_hamiltonian_gives_the_rates_by_hamiltons_equations():
    system = lg.System(MU, lg.J2(1e-3, 0.5) + lg.LenseThirring(AXIS, G=1, c=100))
    energy = symbolic.averaged_hamiltonian(system)
    rates = symbolic.secular_rates(system, elements=Delaunay, gauge=Canonical()).perturbed
    L, G, H, _, g, h = (rates.symbols[name] for name in Delaunay.field_names())
    column = rates.as_vector().xreplace(rates.definitions)
    point = {x: 0.3 + 0.1 * j for j, x in enumerate(sorted(energy.free_symbols | column.free_symbols, key=str))}
    point |= {L: 1.5, G: 1.2, H: -0.7}
    wanted = [0, -energy.diff(g), -energy.diff(h), energy.diff(L), energy.diff(G), energy.diff(H)]
    assert_close(list(column.xreplace(point)), list(sympy.Matrix(wanted).xreplace(point)))
    oblate = symbolic.averaged_hamiltonian(lg.System(MU, lg.J2(1e-3, 0.5)))
    assert_same(oblate, J2 * R**2 * mu**4 * (1 - 3 * H**2 / G**2) / (4 * L**3 * G**3))


OTHER_SETS = [pytest.param(x, marks=pytest.mark.exhaustive) for x in (Delaunay, Poincare, Equinoctial, HamiltonVectors)]


@pytest.mark.parametrize("elements", [Kepler, *OTHER_SETS])
def test_formulas_stay_short_in_every_set(elements):
    assert longest(symbolic.secular_rates(lg.System(MU, lg.Zonal({4: 1e-5}, 0.5)), elements=elements)) < 150
    if elements is Kepler:
        assert longest(symbolic.secular_rates(lg.System(MU, lg.Zonal({4: 1e-5}, 0.5, AXIS)))) < 150
    preferred = lg.Lagrangian(lambda r, v, t, w: ((w @ v) ** 2 + (w @ r) ** 2 / norm(r) ** 3) / norm(r), w=AXIS)
    assert longest(symbolic.secular_rates(lg.System(MU, preferred), elements=elements)) < 400
