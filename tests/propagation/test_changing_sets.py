"""The default set gives way to the Cartesian one where it is poor. `max_steps` holds each run to a fair cost."""

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Equinoctial, Kepler, State
from lagrange._integrate import eager
from lagrange.testing import cartesian_reference
from tests.support import close

MU, RADIUS = 3.986004418e14, 6378137.0
ESCAPING = State([[1, 0, 0], [3, 0, 0.1]], [[0, 1, 0], [2, 1, 0]])
TIDE = lg.System(1, lg.Force(lambda r, v, t: 1e-9 * jnp.array([0.0, 1.0, 0.3])))
FLYBY = Kepler(-1, 1.001, 0.5, 1, 2, -0.5)


def air(r, v, t):
    return -0.5 * 2.2 * 0.01 * 1.225 * jnp.exp((RADIUS - jnp.linalg.norm(r)) / 7200) * jnp.linalg.norm(v) * v


@pytest.fixture
def sets(monkeypatch):
    """The names of the sets that a run changes to."""
    seen, original = [], eager.Leg.note

    def note(leg, *facts):
        before = leg.run
        original(leg, *facts)
        seen.extend([leg.run.elements.__name__] * (leg.run is not before))

    monkeypatch.setattr(eager.Leg, "note", note)
    return seen


@pytest.mark.parametrize("last", [3000.0, 30 * 86400.0, 1e30])
def test_a_fall_through_the_air_ends_at_the_ground(last):
    distance = RADIUS + 130e3
    start = State([distance, 0, 0], np.sqrt(MU / distance) * np.array([0, 0.6, 0.8]))
    ground = lg.Event(lambda r, v, t: jnp.linalg.norm(r) - RADIUS, name="ground", terminal=True)
    path = lg.propagate(lg.System(MU, lg.Force(air)), start, [100.0, 2600.0, last], events=[ground], max_steps=400)
    assert path.events["ground"].times == pytest.approx([2612.4193483], abs=2e-6)
    assert path.times.tolist() == [100, 2600]


@pytest.mark.exhaustive
def test_a_planet_is_ejected():
    path = lg.propagate(lg.NBody([1, 1e-3, 1e-3]), ESCAPING, [1e4], max_steps=10_000)
    np.testing.assert_allclose(path.position[0, 0], [0.54379915516, -0.83857326835, -2.5366e-6], atol=1e-7)
    np.testing.assert_allclose(path.position[0, 1], [18460.663567703, 9612.869553108, -26.155404673], atol=1e-6)
    assert type(path.elements) is Equinoctial


def test_a_run_that_has_changed_its_set_offers_all_that_another_does(sets):
    times = np.array([3000.0, -200.0, 0.0, 0.4, 0.5, 30.0])
    path, cartesian = lg.propagate(TIDE, FLYBY, times, max_steps=300), lg.propagate(TIDE, FLYBY, times, elements=State)
    assert "State" in sets
    for found, expected in zip(path.position, cartesian_reference(TIDE, FLYBY, times).position, strict=True):
        close(found, expected, 1e-8)
    assert type(path.elements) is State  # at the last time, equinoctial elements would lose digits
    assert path.elements.label == path.gauge.label
    close(path.to(Equinoctial).as_vector(), cartesian.to(Equinoctial).as_vector(), 1e-9)
    assert abs(path.gauge_drift()).max() < 1e-7
    close(lg.state_transition(path), lg.state_transition(cartesian), 1e-8)


def test_a_run_changes_back(sets):
    """A brake makes the orbit radial, and a later push makes it round again."""

    def engine(r, v, t):
        return jnp.where(t < 0.2, -60 * v, jnp.where(t < 0.21, jnp.array([0.0, 95.0, 10.0]), 0.0))

    system, start = lg.System(1, lg.Force(engine, breakpoints=[0.2, 0.21])), State([1, 0, 0], [0, 1, 0])
    path = lg.propagate(system, start, [0.21, 3000.0], max_steps=1500)
    assert sets == ["State", "TurnedEquinoctial"]
    assert type(path.elements) is Equinoctial
    close(path.elements.to_state(1).position, path.position, 1e-11)
    close(path.position[1], lg.propagate(lg.System(1), path.state(0), [3000.0], t0=0.21).position[0], 1e-8)
    close(path.position[0], lg.propagate(system, start, [0.21], elements=State).position[0], 1e-10)


def test_max_steps_counts_the_whole_run(sets):
    steps = next(n for n in range(10, 300, 10) if sets or _fails(n) is None)
    assert "State" in sets
    assert _fails(steps - 10).status == lg.Status.STEP_LIMIT


def _fails(max_steps):
    try:
        lg.propagate(TIDE, FLYBY, [1e7], max_steps=max_steps)
    except lg.PropagationError as error:
        return error
    return None


def test_one_orbit_of_a_batch_may_change(sets):
    starts = State(*np.moveaxis([[[1, 0, 0], [0, 1, 0.1]], FLYBY.to_state(1).as_vector().reshape(2, 3)], 1, 0))
    paths = lg.propagate(TIDE, starts, [0.0, 3000.0], max_steps=600)
    assert sets == ["State"]
    for k in (0, 1):
        close(paths.position[k], lg.propagate(TIDE, starts[k], [0.0, 3000.0]).position, 1e-9)


def test_a_set_that_was_named_is_kept_and_its_error_names_another():
    with pytest.raises(lg.PropagationError, match="use State") as caught:
        lg.propagate(TIDE, FLYBY, [1e4], elements=Equinoctial, max_steps=300)
    assert type(caught.value.partial.elements) is Equinoctial


def test_an_absurd_span_is_named_as_the_cause():
    with pytest.raises(lg.PropagationError, match="the span is too long"):
        lg.propagate(lg.System(1, lg.J2(1e-3, 0.5)), Kepler(1, 0.1, 1, 2, 3, 4), [1e30])


@pytest.mark.exhaustive
def test_the_octupole_flips_an_orbit():
    mu, start = 4 * np.pi**2, Kepler(1, 0.9, np.radians(5), np.pi, 0, 0)
    system = lg.System(mu, lg.ThirdBody(mu, Kepler(40, 0.7, 0, 0, 0, 0)))
    inclinations = np.degrees(lg.propagate(system, start, [30_000, 35_050, 35_075]).to(Kepler).i)
    assert inclinations[0] == pytest.approx(10.553689497, abs=1e-6)
    assert inclinations[1] < 90 < inclinations[2]
