"""Functions, written in the many ways that people write them, against the numerical means."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Custom, Energy, GeneralisedLagrange, Osculating
from lagrange import DisturbingFunction, Force, Hamiltonian, Lagrangian, forces, symbolic, testing

from .support import AXIS, MU, ORBIT, TIME, assert_close, checked, longest, norm, numbers

TIDE = np.array([[0.3, 0.1, -0.2], [0.1, -0.5, 0.4], [-0.2, 0.4, 0.2]])
ROUND = Kepler(a=1.9, e=0.02, i=2.0, raan=4.0, argp=2.5, mean_anomaly=5.1)
EPOCH = "2020-01-01"


def cases(table, quick):
    marks = {name: [pytest.mark.exhaustive] * (name not in quick) for name in table}
    return pytest.mark.parametrize("make", [pytest.param(x, id=name, marks=marks[name]) for name, x in table.items()])


def legendre(r, t, k):
    sine, pair = r[2] / norm(r), (jnp.ones(()), r[2] / norm(r))
    pair = jax.lax.fori_loop(2, 5, lambda m, p: (p[1], ((2 * m - 1) * sine * p[1] - (m - 1) * p[0]) / m), pair)
    return k * pair[1] * (r @ r) ** -2.5


def spherical(r, t, k):
    x, y, z = r
    latitude, longitude = jnp.arctan2(z, jnp.sqrt(x * x + y * y)), jnp.arctan2(y, x)
    return k * jnp.cos(latitude) ** 2 * jnp.cos(2 * (longitude - 1e-3 * t)) / norm(r) ** 3


def local(r, v, t, k):
    radial, normal = (x / norm(x) for x in (r, jnp.cross(r, v)))
    return k @ jnp.stack([radial, jnp.cross(normal, radial), normal])


def sectorial(degree):
    cosines = np.zeros((degree + 1, degree + 1))
    cosines[degree, degree] = 1e-5
    return lg.GravityField(cosines, 2 * cosines, 0.5, (0, 0, 1e-3))


def potential(fn, **parameters):
    return lambda: DisturbingFunction(fn, **({"k": 1e-5} | parameters))


def force(fn, **parameters):
    return lambda: Force(fn, **({"k": 1e-5} | parameters))


EXACT = {
    "recurrence": potential(legendre),
    "latitude and longitude": potential(spherical),
    "einsum": potential(lambda r, t, k: jnp.einsum("i,ij,j", r, k, r) / 2, k=1e-5 * TIDE),
    "complex": potential(lambda r, t, k: k * ((r[0] + 1j * r[1]) ** 3 * jnp.exp(-3e-3j * t)).imag / norm(r) ** 7),
    "modulus": potential(lambda r, t, k: k * (abs(r[0] + 1j * r[1]) ** 2 + 3 * abs(r[2]) ** 2)),
    "polyval": potential(lambda r, t, k: jnp.polyval(k, 1 / norm(r)), k=1e-5 * AXIS),
    "squared norm": potential(lambda r, t, k: norm(jnp.cross(k, r)) ** 2, k=1e-2 * AXIS),
    "colatitude": potential(lambda r, t, k: 1e-5 * jnp.cos(2 * jnp.arccos(k @ r / norm(k) / norm(r))), k=AXIS),
    "solve": potential(lambda r, t, k: 1e-5 * r @ jnp.linalg.solve(k * jnp.eye(3) + np.eye(3, k=2), r), k=2),
    "logarithm": potential(lambda r, t, k: k * jnp.log(norm(r))),
    "whole exponent": potential(lambda r, t, k, p: k * p * norm(r) ** (1 - p), p=4),
    "function of a parameter": potential(lambda r, t, k, p: k * jax.scipy.special.gamma(p) / (r @ r), p=2.5),
    "tilted by a number": potential(lambda r, t, k: k * (r @ np.array([0, np.sin(1.0), np.sqrt(3) / 2])) ** 2),
    "names of elements": potential(lambda r, t, k, a, e, n, f: k * a * e * n * f * r[2], a=2, e=3, n=0.4, f=0.6),
    "local axes": force(local, k=1e-5 * AXIS),
    "updates": force(lambda r, v, t, k: k * r.at[2].multiply(3).at[0].set(v[1]).at[1].add(v[2])),
    "any name": lambda: Force(lambda r, v, t, rotation: rotation * v, rotation=1e-5),
    "guard": force(lambda r, v, t, k: k * v / jnp.where(norm(r) > 0, norm(r), 1.0)),
    "mask": force(lambda r, v, t, k: k * jnp.where(jnp.arange(3) == 2, 3 * r, r)),
    "projector": force(lambda r, v, t, k: k * (jnp.eye(3) - jnp.outer(r, r) / (r @ r)) @ v),
    "gradient": force(lambda r, v, t, k: jax.grad(lambda x: k * x[2] ** 2 / (x @ x) ** 2.5)(r)),
    "unsymmetric matrix": force(lambda r, v, t, k: k @ v, k=1e-5 * (TIDE + np.triu(TIDE))),
    "switched on": force(lambda r, v, t, k: jnp.where(t < 5, k, 0) * v),
    "sawtooth": force(lambda r, v, t, k: k * jnp.mod(t - 3, 2) * v),
    "ramp": lambda: Lagrangian(lambda r, v, t, k: k * jnp.maximum(t, 0) * v[2], k=1e-5),
    "determinant": lambda: Lagrangian(lambda r, v, t, w: jnp.linalg.det(jnp.stack([w, r, v])) / (r @ r), w=1e-5 * AXIS),
    "3PN": lambda: Hamiltonian(lambda r, p, t, k: k * ((p @ p) ** 4 + (r @ p) ** 4 * (p @ p) / norm(r) ** 5), k=1e-5),
    "tilted zonal": lambda: lg.Zonal([1e-3, 1e-5, 1e-5], 0.5, AXIS),
    "field": lambda: sectorial(2),
    "frames": lambda: lg.RotatingFrame(lambda t, w: w * (1 + t), w=1e-5 * AXIS) + lg.AcceleratedFrame(1e-5 * AXIS),
    "scaled": lambda: 2 * lg.UniformMagneticField(1e-5 * AXIS) - lg.J2(1e-3, 0.5) + lg.J2(2e-3, 0.4),
    "radiation and thrust": lambda: forces.PoyntingRobertson(1e-5, c=3) + forces.Thrust(1e-5 * AXIS, "RTN", stop=2),
    "power laws": lambda: forces.PowerLaw(1e-5, -3) + forces.PowerLaw(1e-5, -1, 2),
    "solid tide": lambda: forces.SolidTide("Moon", EPOCH, radius=10),
    "de Sitter": lambda: forces.DeSitter(EPOCH),
}


@cases(EXACT, quick=("recurrence", "einsum", "whole exponent", "ramp"))
def test_an_exact_formula(make):
    assert "exact in e" in repr(checked(make()))


SMOOTH = {
    "Plummer": potential(lambda r, t, k, b: k / jnp.sqrt(r @ r + b**2), b=0.7),
    "Navarro, Frenk and White": potential(lambda r, t, k, b: k * jnp.log1p(norm(r) / b) / norm(r), b=0.7),
    "anisotropic": potential(lambda r, t, k: k * jnp.sinc(norm(r) / 3) * r[2] ** 2),
    "dynamical friction": force(lambda r, v, t, k: -k * v / norm(v) ** 3 * jax.scipy.special.erf(norm(v))),
    "Lorentz factor": lambda: Lagrangian(lambda r, v, t, c: -(c**2) * jnp.sqrt(1 - v @ v / c**2) - v @ v / 2, c=30),
    "redshift": potential(lambda r, t, k, b: k * jnp.sqrt(1 / (1 - b / norm(r))), b=0.5),
    "power law": lambda: forces.PowerLaw(1e-5, -3.3),
    "drag": lambda: forces.AtmosphericDrag(forces.ExponentialAtmosphere(1e-5, 1, 2), 1),
}


@cases(SMOOTH, quick=("drag",))
def test_a_series_misses_by_the_first_power_of_e_that_it_lacks(make):
    checked(make(), x=ROUND, e_order=4, rtol=30 * 0.02**5)
    with pytest.raises(ValueError, match=r"the operation '\w+'.*e_order"):
        symbolic.secular_rates(lg.System(MU, make()))


TURNING = Custom(lambda r, g, t, w: jnp.cross(w, r) + (w @ g) * r / (r @ r), name="turning", w=1e-8 * AXIS)
APSIDAL = Custom.of_elements(lambda x, t, k: k * t * jnp.array([0, x.a * jnp.cos(x.argp), x.e]), Kepler, k=1e-8)
GAUGES = {"of elements": APSIDAL}
GAUGES |= {"canonical": Canonical(), "custom": TURNING, "generalised": GeneralisedLagrange(), "energy": Energy()}


@cases(GAUGES, quick=())
def test_a_gauge(make):
    system = lg.System(MU, lg.J2(1e-8, 0.5) + lg.Schwarzschild(c=1e4))
    testing.check_formulas(system, ORBIT, TIME, make)
    wanted = lg.rates(system, ORBIT, t=TIME, gauge=make).perturbed.as_vector()
    assert_close(numbers(symbolic.rates(system, gauge=make).perturbed), wanted, 1e-6)


def test_second_order_is_exact_for_oblateness_and_relativity():
    formulas = checked(lg.J2(1e-3, 0.5) + lg.Schwarzschild(c=100), order=2)
    assert list(formulas.terms)[2:] == ["j2 * j2", "j2 * schwarzschild", "schwarzschild * schwarzschild"]


SECOND = {
    "canonical": lambda: checked(lg.J2(1e-3, 0.5) + lg.Schwarzschild(c=100), order=2, gauge=Canonical()),
    "drifting a": lambda: checked(lg.J2(1e-3, 0.5) + forces.PoyntingRobertson(1e-4, c=3), order=2),
    "tensor": lambda: checked(DisturbingFunction(lambda r, t, k: r @ k @ r, k=1e-5 * TIDE), order=2),
    "vector": lambda: checked(lg.LenseThirring(1e-3 * AXIS, G=1, c=1), order=2, gauge=Canonical()),
    "series": lambda: checked(lg.J2(1e-3, 0.5) + forces.Yukawa(1e-4, 3), x=ROUND, order=2, e_order=4, rtol=1e-6),
}


@cases(SECOND, quick=())
def test_second_order(make):
    assert longest(make()) > 0


@pytest.mark.exhaustive
def test_periodic_terms_where_the_semi_major_axis_drifts():
    """That of the mean anomaly then holds an integral that is not elementary, unless it is a series."""
    system = lg.System(MU, forces.PoyntingRobertson(1e-9, c=3))
    testing.check_formulas(system, ORBIT)
    testing.check_formulas(system, ROUND, e_order=4, rtol=1e-6)


def test_a_symmetric_matrix_is_projected_on_the_orbits_axes():
    formulas = symbolic.secular_rates(lg.System(MU, DisturbingFunction(lambda r, t, Q: r @ Q @ r / 2, Q=TIDE)))
    e, eta, n, omega, ll, lm, mm = sympy.symbols("e eta n omega Q_ll Q_lm Q_mm")
    wanted = 5 * e * eta * ((ll - mm) * sympy.sin(2 * omega) - 2 * lm * sympy.cos(2 * omega)) / (4 * n)
    assert sympy.expand(formulas.e - wanted) == 0
    assert formulas.symbols["DisturbingFunction.Q"].is_symmetric()


def random_check(most_terms):
    return given(
        testing.exact_perturbations(most_terms=most_terms),
        st.builds(Kepler, *(st.floats(*span) for span in [(0.7, 2), (0.1, 0.7), (0.3, 2.8), (0, 6), (0, 6), (0, 6)])),
        st.sampled_from([Osculating(), Canonical()]),
    )


@settings(max_examples=2, phases=[Phase.generate])
@random_check(most_terms=1)
def test_a_random_perturbation(perturbation, x, gauge):
    testing.check_formulas(lg.System(MU, perturbation), x, TIME, gauge)


@pytest.mark.exhaustive
@settings(max_examples=6, phases=[Phase.generate])
@random_check(most_terms=2)
def test_random_sums_of_perturbations(perturbation, x, gauge):
    testing.check_formulas(lg.System(MU, perturbation), x, TIME, gauge)


@pytest.mark.exhaustive
def test_the_check_fails_for_a_series_that_is_too_short():
    with pytest.raises(AssertionError, match="the secular rates under 'j2'"):
        testing.check_formulas(lg.System(MU, lg.J2(1e-8, 0.5)), ORBIT, e_order=2)
