"""A run that starts from an event's own state finds the next one, and rounding makes no event."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import Kepler
from gauges import Canonical

KEPLER = lg.System(1)
ANGLES = st.floats(-3, 3)
ORBITS = st.builds(Kepler, st.just(1), st.sampled_from([1e-6, 0.01, 0.3, 0.9, 0.99]), st.floats(0, 3.14), *[ANGLES] * 3)


def radial(r, v, t):
    return r @ v


def again(r, v, t):
    return 3 * jnp.sum(v * r) / jnp.linalg.norm(r)


APSE, TWIN = lg.Event(radial, terminal=True), lg.Event(again)


@given(ORBITS, st.sampled_from([1, -1]), st.sampled_from([0.0, 1e6]), st.booleans())
def test_restarts_find_each_apse_once_in_any_order(orbit, sign, t0, terminal_first):
    events, state, t, found = [APSE, TWIN][:: 1 if terminal_first else -1], orbit.to_state(1), t0, []
    for _ in range(6):
        path = lg.propagate(KEPLER, state, [t + sign * 20], t0=t, events=events)
        (t,), state = path.events["radial"].times, path.events["radial"].states[0]
        assert path.events["again"].times == pytest.approx([t], abs=1e-7)
        found.append(t - t0)
    assert np.diff(found) == pytest.approx([sign * np.pi] * 5, abs=1e-7)
    assert 0 < sign * found[0] < np.pi + 1e-6
    assert np.sin(found[0] + orbit.mean_anomaly) == pytest.approx(0, abs=1e-7)


@given(st.floats(0, 3.14), ANGLES, ANGLES)
def test_a_root_at_the_start_does_not_count(i, raan, argp):
    path = lg.propagate(KEPLER, Kepler(1, 0.3, i, raan, argp, 0), [10.0], events=[APSE, TWIN])
    assert path.events["radial"].times == pytest.approx([np.pi], abs=1e-13)


def test_a_root_just_after_the_start_counts():
    path = lg.propagate(KEPLER, Kepler(1, 0.3, 0.5, 0.4, 1, -1e-11), [10.0], events=[APSE, TWIN])
    assert path.events["radial"].times == pytest.approx([1e-11], rel=1e-3)


def test_a_function_that_is_rounding_noise_has_no_events():
    with pytest.warns(lg.ValidityWarning, match="rounding noise"):
        path = lg.propagate(KEPLER, Kepler(1, 0, 0.5, 0.4, 0, 1), [1.0, 30.0], events=[APSE, TWIN])
    assert (len(path.times), len(path.events["radial"].times), len(path.events["again"].times)) == (2, 0, 0)


def test_a_tiny_function_is_not_noise():
    path = lg.propagate(KEPLER, Kepler(1, 1e-11, 0.5, 0.4, 0, 1), [30.0], events=[APSE, TWIN])
    assert path.events["radial"].times == pytest.approx([np.pi - 1], abs=1e-3)


@given(ORBITS, st.sampled_from([1, -1]))
def test_an_event_at_the_last_time_is_found_and_the_output_kept(orbit, sign):
    last = sign * (np.pi - 1)
    start = Kepler(1, max(orbit.e, 0.01), orbit.i, orbit.raan, orbit.argp, sign)
    path = lg.propagate(KEPLER, start, [last / 2, last], events=[APSE, TWIN])
    assert path.times.tolist() == [last / 2, last]
    for name in ("radial", "again"):
        assert path.events[name].times == pytest.approx([last], abs=1e-11)


@pytest.mark.parametrize("t0", [0.0, 8e8])
def test_an_event_of_the_time_alone(t0):
    alarm = lg.Event(lambda r, v, t, at: t - at, name="alarm", terminal=True, at=t0 + 7.3)
    start = Kepler(1, 0.3, 0.5, 0.4, 1, 1)
    path = lg.propagate(KEPLER, start, [t0 + 7.3], t0=t0, events=[alarm])
    assert len(path.times) == 1
    assert path.events["alarm"].times == pytest.approx([t0 + 7.3], rel=1e-15)
    later = lg.propagate(KEPLER, path.state(0), [t0 + 9], t0=path.events["alarm"].times[0], events=[alarm])
    assert (len(later.times), len(later.events["alarm"].times)) == (1, 0)


def test_an_event_of_the_elements_sees_the_gauge_and_no_jump_of_an_angle():
    """In turning axes, the canonical node regresses uniformly."""
    node = lg.Event.of_elements(lambda x, t, at: x.raan - at, Kepler, name="node", at=-1.0)
    system, gauge = lg.System(1, lg.RotatingFrame([0, 0, 0.05])), Canonical()
    path = lg.propagate(
        system, Kepler(1, 0.3, 0.5, 0.4, 1, 1), [170.0], gauge=gauge, initial_gauge=gauge, events=[node]
    )
    assert path.events["node"].times == pytest.approx([1.4 / 0.05, (1.4 + 2 * np.pi) / 0.05], abs=1e-8)
