"""Runs that cannot start or cannot finish."""

import pickle

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, Poincare, State
from gauges import Canonical, Custom, Osculating
from lagrange import PropagationError, Status
from tests.support import close

ORBIT = Kepler(1, 0.2, 0.5, 0, 0, 0)
FREE = lg.System(1)


def troubled(r, v, t, thrust, drag, deadline):
    return (thrust / jnp.linalg.norm(v) - drag) * v + 1e-12 * jnp.sqrt(deadline - t) * r


def system(thrust=0, drag=0, deadline=1e9):
    return lg.System(1, lg.Force(troubled, thrust=thrust, drag=drag, deadline=deadline))


def failure(*arguments, match, **options):
    with pytest.raises(PropagationError, match=match) as caught:
        lg.propagate(*arguments, **options)
    return caught.value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1, np.nan]}, "times must be finite"),
        ({"times": [[1, 2]]}, "times must be one number or a list"),
        ({"t0": np.inf}, "t0 must be finite"),
        ({"rtol": 0}, "rtol must lie between"),
        ({"max_steps": -1}, "max_steps must be positive"),
        ({"gauge": Canonical}, r"write Canonical\(...\)"),
        ({"gauge": "canonical"}, "gauge must be a gauge"),
        ({"elements": ORBIT}, "elements must be the class"),
        ({"initial": [1, 0, 0, 0, 1, 0]}, "initial must be a State"),
        ({"initial": ORBIT.with_label(Canonical().label)}, "canonical gauge, but would be read as .* osculating"),
        ({"system": 1.0}, "system must be a System"),
        ({"solver": "dopri8"}, "solver must be"),
        ({"system": lg.System(1, lg.Force(lambda r, v, t: r[:2]))}, r"shape \(3,\), but returns shape \(2,\)"),
        ({"system": lg.System(1, lg.Force(lambda r, v, t: np.sin(r)))}, "use jax.numpy"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        lg.propagate(**{"system": FREE, "initial": ORBIT, "times": [1.0]} | change)


def test_a_force_that_turns_nan_stops_the_run_and_keeps_what_came_before():
    error = failure(system(deadline=7.5), ORBIT, [2, 7, 8, -1], match=r"t = 7\.(5|4999).*not finite")
    assert error.status == Status.NOT_FINITE
    assert error.time == pytest.approx(7.5, abs=1e-6)
    assert error.partial.times.tolist() == [2, 7, -1]
    close(error.partial.position, Kepler(1, 0.2, 0.5, 0, 0, [2, 7, -1]).to_state(1).position, 1e-9)
    assert pickle.loads(pickle.dumps(PropagationError("lost", 1.0, error.status, None))).status == error.status


def test_a_force_need_not_exist_beyond_the_last_time():
    path = lg.propagate(system(deadline=7.5), ORBIT, 7.5)
    close(path.position, Kepler(1, 0.2, 0.5, 0, 0, [7.5]).to_state(1).position, 1e-9)


def test_a_radial_fall_ends_at_the_centre():
    error = failure(FREE, State([1, 0, 0], [0, 0, 0]), [1, 2], match="fell into the centre")
    assert error.status == Status.COLLISION
    assert error.time == pytest.approx(1.11072073453959, abs=1e-9)
    close(error.partial.position, [[0.350681595075099, 0, 0]], 1e-12)


@pytest.mark.exhaustive
def test_a_spiral_into_the_centre_does_not_hang():
    assert failure(system(drag=0.05), ORBIT, 1000, match="fell into the centre").time < 1000


def test_the_step_limit():
    error = failure(system(), ORBIT, [1, 1e4], max_steps=5, match="max_steps")
    assert (error.status, len(error.partial.times)) == (Status.STEP_LIMIT, 1)


@pytest.mark.exhaustive
def test_an_absurd_span_is_refused_promptly():
    failure(system(deadline=1e30), ORBIT, 1e25, match="far too long")


def test_leaving_the_domain_of_a_set_names_one_that_works():
    escaping = system(thrust=0.02)
    error = failure(escaping, ORBIT, 100, elements=Kepler, match="Kepler .* parabolic .* use Equinoctial")
    end = lg.propagate(escaping, ORBIT, error.time).elements
    assert np.hypot(end.f, end.g) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("elements", "velocity", "message"),
    [
        (Kepler, [0, 0.6, 0.8], r"e = 0\).*use Equinoctial"),
        (Kepler, [0, 1.1, 0], r"i = 0\).*use Equinoctial"),
        (Kepler, [0.3, 0, 0], "radial.*use State"),
        *(
            pytest.param(*case, marks=pytest.mark.exhaustive)
            for case in [
                (Delaunay, [0, 1.1, 0], r"i = 0\).*use Equinoctial"),
                (Poincare, [0, 2, 1], "hyperbolic.*use Equinoctial"),
                (Equinoctial, [0, -1.1, 0], "180.*use State"),
                (HamiltonVectors, [0, -1.1, 0], "180.*use State"),
            ]
        ),
    ],
)
def test_a_singular_set_is_refused_at_the_start(elements, velocity, message):
    error = failure(system(), State([1, 0, 0], velocity), 100, elements=elements, match=f"cannot start.*{message}")
    assert error.status == Status.SINGULAR_ELEMENTS


def test_one_failure_in_a_batch_leaves_the_others_whole():
    starts = State([1, 0, 0], [[0, 1, 0], [0, 0, 0]])
    partial = failure(FREE, starts, [1, 2], match=r"at index 1\)").partial
    assert partial.status.tolist() == [Status.OK, Status.COLLISION]
    close(partial.position[0, 1], [np.cos(2), np.sin(2), 0], 1e-11)


@pytest.mark.parametrize(("rate", "offset", "time"), [(0.0, 1.0, 0.0), (0.5, 0.0, 2.0)])
def test_an_inadmissible_gauge(rate, offset, time):
    gauge = Custom(collapsing, rate=rate, offset=offset)
    error = failure(FREE, ORBIT, 3, elements=State, gauge=gauge, match="'collapsing' is inadmissible")
    assert error.time == pytest.approx(time, abs=1e-3)


def collapsing(r, g, t, rate, offset):
    return -(offset + rate * t) * g


def test_a_singular_mass_matrix():
    massless = lg.System(1, lg.Lagrangian(lambda r, v, t: -(v[0] ** 2) / 2))
    error = failure(massless, ORBIT, 3, elements=State, gauge=Osculating(), match="mass matrix")
    assert error.status == Status.SINGULAR_MASS_MATRIX
