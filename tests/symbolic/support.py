"""What the tests of formulas share."""

import warnings

import jax.numpy as jnp
import numpy as np
import sympy

import lagrange as lg
from elements import Kepler
from gauges import Osculating
from lagrange import symbolic

norm = jnp.linalg.norm
MU, TIME = 1.7, 0.6
ORBIT = Kepler(a=1.9, e=0.42, i=2.0, raan=4.0, argp=2.5, mean_anomaly=5.1)
"""It is retrograde, and its angles lie in other quadrants than those of the orbit on which signs are sampled."""
AXIS = np.array([0.3, -0.5, 0.7])


def numbers(formulas, x=ORBIT, t=TIME):
    return np.array(formulas.as_vector().xreplace(formulas.values(x, t)).evalf(), float).ravel()


def assert_close(found, wanted, rtol=1e-11):
    found, wanted = np.asarray(found, float), np.asarray(wanted, float)
    assert abs(wanted).max() > 0
    np.testing.assert_allclose(found, wanted, rtol=0, atol=rtol * abs(wanted).max())


def checked(perturbation, *, x=ORBIT, t=TIME, gauge=Osculating(), order=1, e_order=None, rtol=1e-11):
    """The secular formulas, after each term has been held to the numerical mean."""
    system = lg.System(MU, perturbation)
    formulas = symbolic.secular_rates(system, elements=type(x), gauge=gauge, order=order, e_order=e_order)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.ValidityWarning)  # that a term varies with the time
        wanted = lg.secular_rates(system, x, t=t, gauge=gauge, order=order)
    assert formulas.terms.keys() == wanted.terms.keys()
    for name, rates in wanted.terms.items():
        assert_close(numbers(formulas.terms[name], x, t), rates.as_vector(), rtol)
    assert not formulas.as_vector().atoms(sympy.Float)
    return formulas


def assert_same(found, wanted):
    """Two expressions agree to 25 digits, on an ellipse on which no two symbols are equal. A float would fail."""
    symbols = sorted(sympy.S(found - wanted).free_symbols | sympy.S(wanted).free_symbols, key=str)
    a, e, n, eta, mu = sympy.symbols("a e n eta mu")
    point = {symbol: sympy.Rational(7 + 2 * k, 13 + k) for k, symbol in enumerate(symbols)}
    point |= {a: sympy.Rational(17, 10), e: sympy.Rational(5, 13), eta: sympy.Rational(12, 13), n: sympy.Rational(3, 7)}
    point[mu] = point[n] ** 2 * point[a] ** 3
    first, second = (sympy.S(x).xreplace(point).evalf(40) for x in (found, wanted))
    assert abs(first - second) <= 1e-25 * max(abs(second), 1e-5), f"{found} is not {wanted}"


def longest(formulas):
    return max(map(sympy.count_ops, formulas.perturbed.as_vector()))
