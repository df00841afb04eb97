"""Other descriptions of a finished run, and gauges side by side."""

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, Kepler, KeplerAtEpoch, Poincare
from gauges import Canonical, Custom, Osculating
from tests.support import close, same_angles

W = 0.02
START = Kepler(1, 0.3, 0.6, 1.0, 2.0, 3.0)
TIMES = np.array([0.0, -700.0, 40.0, 1000.0])


def turning(r, v, t, w):
    carried = jnp.cross(jnp.array([0, 0, w]), r)
    return v @ carried + carried @ carried / 2


FRAME = lg.System(1, lg.Lagrangian(turning, w=W))


@pytest.fixture(scope="module")
def path():
    """In turning axes the contact conic is the inertial one: its node regresses at W, and nothing else changes."""
    return lg.propagate(FRAME, START, TIMES, initial_gauge=Canonical())


def test_another_set_and_gauge_has_continuous_angles_however_sparse_the_times(path):
    x = path.to(Kepler, gauge=Canonical())
    expected = Kepler(1, 0.3, 0.6, 1 - W * TIMES, 2, 3 + TIMES)
    np.testing.assert_allclose(x.as_vector(), expected.as_vector(), atol=1e-8)
    assert x.label == Canonical().label


@pytest.mark.parametrize(
    ("elements", "field", "expected"),
    [
        (Delaunay, "h", 1 - W * TIMES),
        (Poincare, "mean_longitude", (1 - W) * TIMES),
        (KeplerAtEpoch, "mean_anomaly_at_epoch", 0 * TIMES),
    ],
)
def test_the_angles_of_every_set_wind(path, elements, field, expected):
    found = getattr(path.to(elements, gauge=Canonical()), field)
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-7)


def test_elements_of_one_gauge_are_not_read_in_another(path):
    contact = path.to(Kepler, gauge=Canonical())[2]
    with pytest.raises(ValueError, match="canonical gauge"):
        lg.propagate(FRAME, contact, TIMES, t0=TIMES[2])
    again = lg.propagate(FRAME, contact, TIMES, t0=TIMES[2], initial_gauge=Canonical())
    close(again.position, path.position, 1e-8)


def test_a_run_restarts_from_its_state(path):
    close(
        lg.propagate(FRAME, path.state(2), TIMES, t0=TIMES[2], initial_gauge=Osculating()).position, path.position, 1e-8
    )


def test_a_set_that_cannot_hold_the_orbit_is_refused():
    flyby = lg.propagate(FRAME, Kepler(-1, 2, 1, 0, 0, 0), [0, 1, 2, 3], initial_gauge=Canonical())
    with pytest.raises(ValueError, match=r"Poincare .* hyperbolic"):
        flyby.to(Poincare, gauge=Canonical())


@pytest.mark.exhaustive
def test_a_gauge_of_the_elements():
    gauge = Custom.of_elements(lambda x, t: 0.01 * x.e * jnp.array([jnp.cos(x.mean_anomaly), 0, x.a]), Kepler)
    path = lg.propagate(lg.System(1), START, [2.0, 9.0], gauge=gauge)
    close(path.position, Kepler(1, 0.3, 0.6, 1, 2, [5, 12]).to_state(1).position, 1e-11)
    x = path.to(Kepler)
    phi = 0.01 * x.e[:, None] * np.stack([np.cos(x.mean_anomaly), 0 * x.a, x.a], axis=1)
    close(path.velocity - x.to_state(1).velocity, phi, 1e-11)


@pytest.mark.exhaustive
def test_a_comparison_separates_the_gauge_from_the_integration_error():
    times, gauges = np.linspace(0, 30, 20), [Canonical(), Osculating()]
    result = lg.compare(FRAME, START, times, gauges=gauges, initial_gauge=Canonical())
    contact = Kepler(1, 0.3, 0.6, 1 - W * times, 2, 3 + times)
    inertial = contact.to_state(1)
    osculating = Kepler.from_state(
        type(inertial)(inertial.position, inertial.velocity - np.cross([0, 0, W], inertial.position)), 1
    )

    difference, summary = result.element_difference["osculating"], result.summary()["osculating"]
    close(difference["a"], osculating.a - 1, 1e-9)
    same_angles(difference["argp"], osculating.argp - 2, 1e-9)
    assert summary["position"] < 1e-10
    assert 0 < summary["drift"] < 1e-9
    assert f"{abs(osculating.e - 0.3).max():.3g}" in str(result)

    loose = lg.compare(FRAME, START, times, gauges=gauges, initial_gauge=Canonical(), rtol=1e-4)
    assert loose.summary()["osculating"]["drift"] > 1e3 * summary["drift"]


def test_a_strong_field_is_judged_at_the_pericentre():
    system, apocentre = lg.System(1, lg.Schwarzschild(c=1)), Kepler(1000, 0.95, 1, 0, 0, np.pi)
    with pytest.warns(lg.ValidityWarning, match="pericentre, 50,"):
        path = lg.propagate(system, apocentre, np.linspace(0, 2 * np.pi * 1000**1.5, 9))
    assert np.linalg.norm(path.position, axis=1).max() < 1951
    assert path.to(Kepler).argp[-1] == pytest.approx(0.1933, rel=0.1)
