"""Unperturbed orbits of the kinds that break orbit codes, with default arguments."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Equinoctial, Kepler, PrecisionWarning, State, TurnedEquinoctial
from tests.support import EARTH_MU, close

HARD = {
    "retrograde equatorial": (
        (EARTH_MU, [10000, 0, 0], [0, -8, 0], 3600),
        ([-3937.26686206983, -18015.4323354013, 0], [-4.86761320708019, -1.95367919842120, 0]),
    ),
    "circular equatorial": (
        (1, [0, 1, 0], [-1, 0, 0], 1),
        ([-0.841470984807897, 0.540302305868140, 0], [-0.540302305868140, -0.841470984807897, 0]),
    ),
    "parabola": (
        (1, [1, 0, 0], [-1, -1, 0], 1),
        ([-0.596071637983322, -0.322349301195940, 0], [-1.47568651779572, 0.879614879812399, 0]),
    ),
    "radial fall": ((1, [1, 0, 0], [0, 0, 0], 1), ([0.350681595075099, 0, 0], [-1.92436463808097, 0, 0])),
    "nearly parabolic": (
        (EARTH_MU, [8000, 1000, 0], [-0.5, -0.5, 0], 3600),
        ([3212.32285240200, 69.5269752929300, 0], [-12.1614511839082, -1.35277464802157, 0]),
    ),
    "nearly straight": (
        (EARTH_MU, [-500, 1500, 4012.09], [5021.38, -2900.7, 1000.354], 100),
        (
            [501636.751385581, -288569.772000620, 104045.566624934],
            [5021.36705220401, -2900.69748950169, 1000.33455146198],
        ),
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_orbit(name):
    (mu, r0, v0, t), (r, v) = HARD[name]
    path = lg.propagate(lg.System(mu), State(r0, v0), t)
    close(path.position[0], r, 1e-11)
    close(path.velocity[0], v, 1e-11)


@pytest.mark.parametrize("velocity", [[-1.1, -1, 0.0], [-1.1, -1, -0.0], [0, 1, 0], [0, 0, 0]])
def test_a_zero_step_returns_the_input(velocity):
    path = lg.propagate(lg.System(1), State([1, 0, 0], velocity), 0)
    assert (path.position.tolist(), path.velocity.tolist()) == ([[1, 0, 0]], [velocity])


def test_a_comet_on_an_exact_parabola():
    mu, q = 2.9591220828559115e-4, 5.341055
    axes = Rotation.from_euler("ZXZ", [258.5042, 109.1696, 208.8369], degrees=True)
    start = State(axes.apply([q, 0, 0]), axes.apply([0, np.sqrt(2 * mu / q), 0]))
    path = lg.propagate(lg.System(mu), start, 1800)
    close(path.position[0], [1.60811067670645, -8.72176526211845, -9.53298047657231], 1e-13)


def test_times_come_back_in_the_order_asked():
    path = lg.propagate(lg.System(1), State([1, 0, 0], [0.1, 1.1, 0.2]), [3, -3, 0, 1, 3])
    later = [-0.814650066609977, 1.36487238253224, 0.248158615005862]
    earlier = [-1.27051212832729, -0.751173867326225, -0.136577066786586]
    close(
        path.position,
        [later, earlier, [1, 0, 0], [0.680628525389712, 0.958973387717269, 0.174358797766776], later],
        1e-14,
    )


def test_single_precision_input_is_widened():
    with pytest.warns(PrecisionWarning, match="float32"):
        path = lg.propagate(
            lg.System(EARTH_MU), State(np.float32([7000, 0, 0]), np.float32([0, 7.5, 1])), np.float32(86400)
        )
    close(path.position[0], [-2082.08743588946, -6675.38796010549, -890.051728014066], 1e-12)


def test_a_single_precision_date_is_flagged():
    with pytest.warns(PrecisionWarning, match="t0 is float32.*nearest 0.25"):
        lg.propagate(lg.System(1), State([1, 0, 0], [0, 1, 0]), 2459001, t0=np.float32(2459000.6))


@pytest.mark.parametrize("e", [0, 0.3, 0.9, 0.999, 1.001, 4])
@pytest.mark.parametrize("i", [0, 1, np.pi - 1e-9, np.pi])
def test_every_conic_follows_keplers_equation(e, i):
    times, a = np.array([-40, -1, 0.3, 9, 200]), 1 if e < 1 else -1
    path = lg.propagate(lg.System(1), Kepler(a, e, i, 1, 2, 0.5), times)
    close(path.position, Kepler(a, e, i, 1, 2, 0.5 + times).to_state(1).position, 1e-12 / min(abs(1 - e), 1))


def test_the_default_set_turns_its_axes_only_near_180_degrees():
    kinds = [type(lg.propagate(lg.System(1), Kepler(1, 0.1, i, 0, 0, 0), 1).elements) for i in (2.5, 3.1)]
    assert kinds == [Equinoctial, TurnedEquinoctial]


def test_no_times_give_an_empty_trajectory():
    assert lg.propagate(lg.System(1), Kepler(1, 0.1, 1, 0, 0, 0), []).position.shape == (0, 3)


def test_a_batch_has_its_axes_first():
    e, times = np.array([[0.0, 0.2, 0.7], [0.1, 0.3, 0.5]]), np.array([-40, -1, 0.3, 9, 200])
    path = lg.propagate(lg.System(1), Kepler(1, e, 1, 2, 3, 0), times)
    close(path.position, Kepler(1, e[..., None], 1, 2, 3, times).to_state(1).position, 1e-12)
    assert path.state(-1).shape == path.status.shape == (2, 3)


def test_many_output_times_across_a_late_start():
    times = 1e6 + np.linspace(-300, 700, 2001)
    path = lg.propagate(lg.System(1), Kepler(1, 0.4, 1, 2, 3, 0), times, t0=1e6)
    close(path.position, Kepler(1, 0.4, 1, 2, 3, times - 1e6).to_state(1).position, 3e-12)
