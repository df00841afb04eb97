"""Events, and forces that are not smooth."""

import itertools

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lagrange as lg
from elements import Kepler, KeplerAtEpoch, State
from lagrange.forces import Thrust
from tests.support import close, exhaustive, name_of

FREE, APOCENTRE = lg.System(1), Kepler(1, 0.5, 0.3, 0, 0, np.pi)


def distance(r, v, t, level):
    return jnp.linalg.norm(r) - level


def crossings(level, times, system=FREE, start=APOCENTRE, **options):
    return lg.propagate(system, start, times, events=[lg.Event(distance, level=level, **options)])


@pytest.mark.parametrize("times", [[6.0], [3.1416, 6.0]])
def test_two_crossings_between_steps_are_both_found(times):
    found = crossings(0.500001, times).events["distance"]
    np.testing.assert_allclose(found.times, [3.14059265275646, 3.14259265442313], rtol=0, atol=1e-11)
    assert found.rising.tolist() == [False, True]
    close(np.linalg.norm(found.states.position, axis=1), [0.500001] * 2, 1e-14)


def test_none_is_missed_in_a_hundred_revolutions_on_both_sides():
    found = crossings(0.5 + 1e-9, [-100 * np.pi, 100 * np.pi]).events["distance"]
    assert found.rising.tolist() == [False, True] * 100
    np.testing.assert_allclose(found.times.reshape(-1, 2).mean(axis=1), np.pi * np.arange(-99, 100, 2), atol=1e-8)


def test_a_near_miss_is_no_event():
    assert crossings(0.5 - 1e-9, [60.0]).events["distance"].times.size == 0


def test_a_terminal_event_ends_the_run_in_its_own_direction():
    """r = a at E = 90°, which is a time 1/2 + π/2 after the apocentre."""
    path = crossings(1.0, [1, 4, 5, -1, -5], terminal=True, direction=1)
    assert path.times.tolist() == [1, 4, -1]
    close(path.events["distance"].times, [-np.pi / 2 - 0.5, 1.5 * np.pi - 0.5], 1e-13)


def test_an_impact_ends_a_fall_before_it_fails():
    path = crossings(0.5, [0.5, 2], start=State([1, 0, 0], [0, 0, 0]), terminal=True)
    assert path.times.tolist() == [0.5]
    close(path.events["distance"].times, [(0.5 + np.pi / 4) / np.sqrt(2)], 1e-12)


def test_bad_events():
    with pytest.raises(ValueError, match="must be a list of Event"):
        lg.propagate(FREE, APOCENTRE, 1, events=[distance])
    with pytest.raises(ValueError, match="events need one orbit"):
        crossings(1, 1, start=Kepler([1, 2], 0.5, 0, 0, 0, 0))
    with pytest.raises(ValueError, match="direction must be"):
        lg.Event(distance, level=1, direction=2)


def piecewise(start, times, forces):
    """By SciPy, started anew at each time, with each force in turn."""
    y = np.asarray(start.to_state(1).as_vector())
    for span, force in zip(itertools.pairwise(times), forces, strict=True):

        def slopes(t, y, force=force):
            return np.append(y[3:], force(y) - y[:3] / np.linalg.norm(y[:3]) ** 3)

        y = solve_ivp(slopes, span, y, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    return y[:3]


def coasting(y):
    return 0.0


@pytest.mark.parametrize("elements", [None, exhaustive(Kepler)], ids=name_of)
@pytest.mark.parametrize(
    ("start", "stop", "end"), [(7.0, 9.5, 30), (20.0, 20.001, 30), (-9.0, -2.0, -30), (0.0, 30.0, 30)]
)
def test_a_burn_costs_no_accuracy_and_few_steps(start, stop, end, elements):
    def burning(y):
        return 0.002 * y[3:] / np.linalg.norm(y[3:])

    system = lg.System(1, Thrust([0.002, 0, 0], "TNW", start, stop))
    path = lg.propagate(system, APOCENTRE, [end], elements=elements, max_steps=25)
    switches = sorted([start, stop], key=abs)
    close(path.position[0], piecewise(APOCENTRE, [0, *switches, end], [coasting, burning, coasting]), 3e-11)


@pytest.mark.exhaustive
def test_rates_that_do_not_depend_on_the_elements_compile():
    path = lg.propagate(FREE, APOCENTRE, 3 * np.pi, elements=KeplerAtEpoch)
    close(path.position, [[0.5, 0, 0]], 1e-13)


def shaded(r, v, t, edge):
    return jnp.where(r[0] < edge, 0.0, 1e-4) * jnp.array([1.0, 0, 0])


@pytest.mark.parametrize("edge", [-0.5, -1.499])
def test_a_jump_at_a_surface_costs_no_accuracy_and_few_steps(edge):
    """The second shadow is grazed, between two nodes. This force has a potential, so its energy is kept."""
    system = lg.System(1, lg.Force(shaded, edge=edge, breakpoints=_edge))
    path = lg.propagate(system, Kepler(1, 0.5, 0.3, 0, 0, 1), np.linspace(0, 60, 200), max_steps=60)
    r, v = np.asarray(path.position), np.asarray(path.velocity)
    assert np.ptp((v**2).sum(axis=1) / 2 - 1 / np.linalg.norm(r, axis=1) - 1e-4 * np.maximum(r[:, 0], edge)) < 1e-12


def _edge(r, v, t, edge):
    return r[0] - edge
