"""Fits to synthetic positions, whose truth is known."""

import numpy as np
import pytest

import lagrange as lg
from elements import Kepler, State
from lagrange.fitting import ConvergenceWarning
from lagrange.testing import cartesian_reference
from tests.support import close

TRUTH, TIMES = Kepler(1, 0.2, 0.5, 1, 2, 3).to_state(1), np.linspace(0, 150, 300)
UNKNOWNS = ["j2.j2", "drag.k"]


def drag(r, v, t, k):
    return -k * v


def system(j2=0.01, k=1e-5):
    return lg.System(1, lg.J2(j2, 0.5) + lg.Force(drag, k=k))


@pytest.fixture(scope="module")
def positions():
    return np.asarray(cartesian_reference(system(), TRUTH, TIMES).position)


def test_the_state_and_the_parameters_are_recovered_from_a_poor_start(positions):
    result = lg.fit(
        system(0.005, 0), State(1.02 * TRUTH.position, TRUTH.velocity), TIMES, positions, parameters=UNKNOWNS
    )
    assert (result.converged, result.rms < 1e-9) == (True, True)
    close(result.state.as_vector(), TRUTH.as_vector(), 1e-9)
    np.testing.assert_allclose(list(result.parameters.values()), [0.01, 1e-5], rtol=1e-6)
    close(lg.propagate(result.system, result.state, TIMES).position, positions, 1e-8)
    assert len(result.plot().axes) == 4


@pytest.mark.exhaustive
def test_the_covariance_describes_the_scatter(positions):
    """The squared Mahalanobis distance of eight unknowns has the mean 8, and over 12 fits a standard error of 1.2."""
    squares = []
    for noise in np.random.default_rng(0).normal(0, 1e-6, (12, 300, 3)):
        result = lg.fit(system(), TRUTH, TIMES, positions + noise, parameters=UNKNOWNS)
        error = np.append(
            result.state.as_vector() - TRUTH.as_vector(), np.subtract([*result.parameters.values()], [0.01, 1e-5])
        )
        squares.append(error @ np.linalg.solve(result.covariance, error))
    assert 5 < np.mean(squares) < 11
    assert result.rms == pytest.approx(np.sqrt(3) * 1e-6, rel=0.1)


def test_a_fit_that_does_not_converge_says_so(positions):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        result = lg.fit(
            system(),
            State(1.02 * TRUTH.position, TRUTH.velocity),
            TIMES,
            positions,
            parameters=UNKNOWNS,
            max_iterations=2,
        )
    assert not result.converged


@pytest.mark.exhaustive
def test_parameters_that_cannot_be_told_apart_are_named(positions):
    with pytest.raises(ValueError, match=r"do not determine j2\.j2 apart from j2\.scale"):
        lg.fit(system(), TRUTH, TIMES, positions, parameters=["j2.j2", "j2.scale"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": ["drag.kk"]}, "did you mean 'drag.k'"),
        ({"parameters": ["drag.k", "DRAG.K"]}, "listed twice"),
        ({"times": TIMES[:2], "positions": np.ones((2, 3))}, "too few"),
        ({"times": TIMES[:5]}, "must have shapes"),
        ({"positions": np.full((300, 3), np.nan)}, "positions must be finite"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        lg.fit(**{"system": system(), "initial": TRUTH, "times": TIMES, "positions": np.ones((300, 3))} | change)
