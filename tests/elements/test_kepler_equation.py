import jax
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elements import Kepler, solve_kepler


@pytest.mark.parametrize(
    ("e", "mean", "root"),
    [(0.995, 0.4, 1.37622498603300), (0.999, -0.3, -1.24712657224246), (0.96, -2.0106192982974678, -2.54777073117727)],
)
def test_high_eccentricity_where_newton_runs_away(e, mean, root):
    assert solve_kepler(mean, e) == pytest.approx(root, abs=1e-14)


def test_a_billion_radians_keep_their_phase():
    x, y, _ = Kepler(1, 0.3, 0, 0, 0, 1e9).to_state(1).position
    np.testing.assert_allclose([y / np.sqrt(0.91), x + 0.3], [0.710800467482511, 0.703393698739649], atol=2e-15)


powers = st.floats(-16, 0).map(lambda power: 10.0**power)
eccentricities = st.one_of(
    st.floats(0, 0.99), powers.map(lambda x: 1 - x), powers.map(lambda x: 1 + 3 * x), st.floats(2, 1e9)
)


@settings(max_examples=400)
@given(eccentricities, st.floats(-30, 12), st.sampled_from([-1, 1]))
def test_the_root_is_accurate_to_rounding(e, power, sign):
    mean = sign * 10.0**power
    root = float(solve_kepler(mean, e))
    with mpmath.workdps(80):
        x = mpmath.mpf(root)
        if e <= 1:
            error = (x - e * mpmath.sin(x) - mean) / (1 - e * mpmath.cos(x))
        else:
            error = (e * mpmath.sinh(x) - x - mean) / (e * mpmath.cosh(x) - 1)
    assert abs(error) <= 1e-15 * abs(root)


@pytest.mark.parametrize("e", [0.0, 0.7, 2.5])
def test_the_derivatives_are_those_of_the_implicit_function(e):
    root = float(solve_kepler(0.8, e))
    slope, sine = (1 - e * np.cos(root), np.sin(root)) if e < 1 else (e * np.cosh(root) - 1, -np.sinh(root))
    np.testing.assert_allclose(jax.grad(solve_kepler, (0, 1))(0.8, e), [1 / slope, sine / slope], rtol=1e-14)
