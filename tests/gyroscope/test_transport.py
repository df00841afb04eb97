"""Averages and spins along integrated orbits."""

import csv

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.image import imread
from scipy.integrate import solve_ivp

import lagrange as lg
from elements import Delaunay, HamiltonVectors, Kepler, State
from gauges import Canonical, GeneralisedLagrange, Osculating
from lagrange import gyroscope
from lagrange.cli import main
from lagrange.testing import custom_gauges, orbits
from tests.gyroscope.probe import ALTITUDE, EARTH, MAS_A_YEAR, MU, RADIUS, shows
from tests.support import close, exhaustive, name_of

PERIODIC, PERIOD = State([7029568.710, 0, 0], [0, 0, 7531.841130]), 5865.488
BODY, NATURAL = lg.Body(1.3, 0.2, 0.05, [0, 0, 0.05]), {"G": 1, "c": 40}
SYSTEM = lg.System(1.3, lg.J2(0.05, 0.2))
ORBIT, TIMES, AXIS = Kepler(1.2, 0.3, 0.7, 0.4, 1.1, 2.0), np.array([-5.0, 12.0]), np.array([0.6, 0, 0.8])


def by_scipy(start, times, c=40):
    """The orbit and the spin together, from closed forms."""

    def slopes(t, y):
        (r, v, spin), distance = y.reshape(3, 3), np.linalg.norm(y[:3])
        n, pole = r / distance, np.array([0, 0, 1])
        gradient = 1.3 / distance**2 * (n + 0.075 * (0.2 / distance) ** 2 * ((1 - 5 * n[2] ** 2) * n + 2 * n[2] * pole))
        turning = 1.5 * np.cross(gradient, v) + 0.05 * (3 * n[2] * n - pole) / distance**3
        return np.concatenate([v, -gradient, np.cross(turning, spin) / c**2])

    y = np.append(start.to_state(1.3).as_vector(), AXIS)
    return np.array([solve_ivp(slopes, (0, t), y, "DOP853", rtol=1e-13, atol=1e-15).y[6:, -1] for t in times])


@pytest.mark.parametrize(
    ("elements", "gauge"),
    [
        (None, Osculating()),
        (HamiltonVectors, None),
        exhaustive(Delaunay, Canonical()),
        exhaustive(State, GeneralisedLagrange()),
    ],
    ids=name_of,
)
@settings(max_examples=6)
@given(orbits(e=(0.2, 0.6), i=(0.4, 2.4)), custom_gauges())
def test_the_spin_is_the_same_in_every_set_and_gauge(elements, gauge, x, random_gauge):
    path = lg.propagate(SYSTEM, x, TIMES, elements=elements, gauge=gauge or random_gauge)
    close(gyroscope.transport(BODY, path, AXIS, **NATURAL).change, by_scipy(x, TIMES) - AXIS, 1e-9)


def test_a_change_far_below_rounding_keeps_its_digits():
    path = lg.propagate(SYSTEM, ORBIT, TIMES)
    spin = gyroscope.transport(BODY, path, AXIS, G=1, c=1e12)
    close(spin.change * 1e24, (by_scipy(ORBIT, TIMES, c=1e4) - AXIS) * 1e8, 1e-5)
    close(spin.change, np.cross(spin.geodetic + spin.lense_thirring, AXIS), 1e-12)


def test_with_the_symmetric_term_the_length_oscillates_and_the_rest_frame_length_does_not():
    path = lg.propagate(SYSTEM, ORBIT, [0, 3.0])
    spin, v = (
        np.asarray(gyroscope.transport(BODY, path, AXIS, symmetric=True, G=1, c=1e3).spin),
        np.asarray(path.velocity),
    )
    potential = np.array([gyroscope.source_of(BODY).potentials(r, 0.0)[0] for r in path.position])
    rest = spin - (potential[:, None] * spin + v * (v * spin).sum(axis=1)[:, None] / 2) / 1e6
    assert np.ptp(np.linalg.norm(rest, axis=1)) < 1e-11 < 5e-8 < np.ptp(np.linalg.norm(spin, axis=1))


def first_order(kappa=None):
    j = 1.083e-3 * (RADIUS / ALTITUDE) ** 2
    return 6602.4669 * (1 - 9 * j / 8) if kappa is None else 40.788804 * (1 + j * (1.5 - 27 / 28 * kappa * 3.024))


@pytest.mark.parametrize(
    ("model", "kappa", "integrated", "linear", "percent"),
    [("A", 5 / 7, "40.767535", "40.767599", "-0.05199"), ("B", 1, "40.737179", "40.737288", "-0.12630")],
)
def test_the_periodic_orbit_of_gravity_probe_b(model, kappa, integrated, linear, percent):
    path = lg.propagate(lg.System(MU, lg.J2(EARTH.j2, RADIUS)), PERIODIC, [0, PERIOD])
    geodetic, dragging = (
        np.linalg.norm(gyroscope.mean_precession(gyroscope.earth_model(model, EARTH), path), axis=1) * MAS_A_YEAR
    )
    assert shows(geodetic, "6595.8368")
    assert dragging == pytest.approx(float(integrated), abs=6e-6)  # the period is given to 1e-7, and weighs twice
    assert (shows(first_order(), "6595.8418"), shows(first_order(kappa), linear)) == (True, True)
    assert shows(100 * (first_order(kappa) / 40.788804 - 1), percent)
    assert abs(geodetic / first_order() - 1) < 8e-7
    assert abs(dragging / first_order(kappa) - 1) < 3e-6


def test_an_orbit_that_dips_into_the_body_between_outputs_is_refused():
    path = lg.propagate(SYSTEM, Kepler(1, 0.85, 1, 0, 0, 3), [0, 5.0])
    with pytest.raises(ValueError, match=r"at t = 2\.\d+ the trajectory enters the body's reference sphere"):
        gyroscope.transport(BODY, path, AXIS, G=1, c=100)


def test_a_zero_spin_and_an_empty_span_are_refused():
    with pytest.raises(ValueError, match="spin is the zero vector"):
        gyroscope.transport(BODY, lg.propagate(SYSTEM, ORBIT, TIMES), [0, 0, 0], **NATURAL)
    with pytest.raises(ValueError, match="spans no time"):
        gyroscope.mean_precession(BODY, lg.propagate(SYSTEM, ORBIT, [1, 1]), **NATURAL)


@pytest.mark.exhaustive
def test_a_batch_and_the_bodies_of_an_nbody_each_get_their_own_mean():
    orbits = Kepler([1.2, 2.0], 0.3, 0.7, 0.4, 1.1, 2.0)
    sphere, span = lg.Body(1.3, 0.2, 0, [0, 0, 0.05]), 2 * np.pi * np.sqrt(1.2**3 / 1.3)
    expected = gyroscope.mean_precession(sphere, orbits[0], **NATURAL)
    for system in (lg.System(1.3), lg.NBody([1.3, 0, 0])):
        mean = gyroscope.mean_precession(sphere, lg.propagate(system, orbits, [-1, span - 1]), **NATURAL)
        assert mean.geodetic.shape == (2, 3)
        close(np.array(mean)[:, 0], expected, 1e-11)


@pytest.mark.exhaustive
def test_under_jit_and_jacfwd():
    def turn(gamma):
        return gyroscope.transport(BODY, lg.propagate(SYSTEM, ORBIT, TIMES), AXIS, gamma, **NATURAL).geodetic

    close(jax.jit(jax.jacfwd(turn))(jnp.array(1.0)), turn(1.0) * 2 / 3, 1e-11)


@pytest.mark.exhaustive
def test_the_command_gives_the_budget_of_gravity_probe_b(tmp_path, capsys):
    """A year is no whole number of revolutions, which leaves 0.002 mas/yr in the frame dragging."""
    arguments = ["gyroscope", "--example", "gravity-probe-b"]
    assert main([*arguments, "--csv", str(tmp_path / "terms.csv"), "--figure", str(tmp_path / "budget.png")]) == 0
    assert "-6601.8 ± 18.3" in capsys.readouterr().out
    assert imread(tmp_path / "budget.png").std() > 0.05
    with (tmp_path / "terms.csv").open() as file:
        terms = {
            row.pop("term"): {k.split()[0]: float(v) * MAS_A_YEAR for k, v in row.items()}
            for row in csv.DictReader(file)
        }
    assert terms["geodetic"]["north"] == pytest.approx(-6602.4669, abs=0.002)
    assert terms["geodetic, J2"]["north"] == pytest.approx(6602.4669 - 6595.8368, abs=0.002)
    assert terms["frame dragging"]["east"] == pytest.approx(39.04, abs=0.005)
    assert terms["frame dragging, J2, model A"]["z"] == pytest.approx(40.767535 - 40.788804, abs=0.002)
    assert terms["frame dragging, J2, model B"]["z"] == pytest.approx(40.737179 - 40.788804, abs=0.002)
    assert terms["Sun"]["size"] == pytest.approx(19.1935, abs=0.001)
    assert terms["Moon"]["size"] == pytest.approx(0.004924, abs=0.0005)
    total = terms["the body's terms (model A)"]
    assert (abs(total["north"]), abs(total["east"])) == (
        pytest.approx(6606.1, rel=0.002),
        pytest.approx(39.2, rel=0.005),
    )
