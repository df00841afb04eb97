import astropy.units as u
import jax
import numpy as np
import pytest

from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, Poincare, PrecisionWarning, State, solve_kepler

RADIAL, RETROGRADE = State([1, 0, 0], [0, 0, 0]), State([1, 0, 0], [0, -1.1, 0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Kepler(1, -0.1, 1, 0, 0, 0), "e must not be negative, but is -0.1"),
        (lambda: Kepler(1, 1.5, 1, 0, 0, 0), "a = 1 and e = 1.5 disagree"),
        (lambda: Kepler(-1, 0.5, 1, 0, 0, 0), "a = -1 and e = 0.5 disagree"),
        (lambda: Kepler(1, 1, 1, 0, 0, 0), "parabola.*Equinoctial"),
        (lambda: Kepler(1, 0.1, 52.6, 0, 0, 0), "inclination.*52.6.*degrees"),
        (lambda: Kepler(1, 0.5, -0.5, 7, -8, 10), "inclination"),
        (lambda: Kepler(1, [0.1, -1], 1, 0, 0, 0), r"at index 1"),
        (lambda: Kepler(1, 0.1, 1, np.nan, 0, 0), "raan must be finite"),
        (lambda: Kepler("1", 0.1, 1, 0, 0, 0), "a must be made of real numbers"),
        (lambda: Kepler(1 * u.s, 0.1, 1, 0, 0, 0), "a is in s"),
        (lambda: Kepler([1, 2], [0.1, 0.2, 0.3], 1, 0, 0, 0), "incompatible batch shapes"),
        (lambda: Kepler(1, 0.1, 1, 0, 0, 0).to_state(0), "mu must be positive"),
        (lambda: Delaunay(1, 1.2, 0, 0, 0, 0), "disagree"),
        (lambda: Equinoctial(1, 2, 0, 0, 0, 3), "asymptotes"),
        (lambda: HamiltonVectors([0, 0, 1], [0, 0, 0.3], 0).to_state(1), "normal to L"),
        (lambda: State([0, 0, 0], [1, 0, 0]), "centre"),
        (lambda: State([1, 0], [1, 0]), "3 components"),
        (lambda: Kepler.from_state(RADIAL, 1), "radial.*use State"),
        (lambda: Equinoctial.from_state(RETROGRADE, 1), "180°.*TurnedEquinoctial"),
        (lambda: Kepler.from_state(State([1, 0, 0], [-1, -1, 0]), 1), "parabolic.*use"),
        (lambda: Poincare.from_state(State([1, 0, 0], [0, 2, 0]), 1), "hyperbolic.*use Equinoctial"),
        (lambda: solve_kepler(1, -0.1), "e must not be negative"),
    ],
)
def test_the_error_names_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_under_jit_a_bad_orbit_is_nan():
    position = jax.jit(lambda e: Kepler(1, e, 1, 0, 0, 0).to_state(1).position)
    assert np.isnan(position(-0.1)).all()
    assert position(0.1)[0] == pytest.approx(0.9)


def test_single_precision_is_widened_with_a_warning():
    with pytest.warns(PrecisionWarning, match="a is float32.*nearest 0.25"):
        assert Kepler(np.float32(2459000.6), 0.1, 1, 0, 0, 0).a.dtype == np.float64
