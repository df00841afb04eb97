"""The energy gauge and the alternate equinoctial elements, which together keep a covariance true."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

import lagrange as lg
from elements import AlternateEquinoctial, Kepler, State
from gauges import Energy, Gauge, Osculating
from lagrange import testing
from lagrange.forces import Thrust
from lagrange.io import load_scenario
from tests.support import close

MU, ORBIT = 1.7, Kepler(1.3, 0.2, 0.9, 0.4, 1.0, 2.0)
OBLATE = lg.System(MU, lg.J2(1e-2, 1.0))
TIMES = np.linspace(0, 30, 16)


def test_the_elements_are_those_of_their_definition():
    a, e, i, node, argp, anomaly = np.asarray(ORBIT.as_vector())
    apse, tilt = e * np.exp(1j * (node + argp)), np.tan(i / 2) * np.exp(1j * node)
    expected = [np.sqrt(MU / a**3), apse.real, apse.imag, tilt.real, tilt.imag, node + argp + anomaly - 2 * np.pi]
    close(ORBIT.to(AlternateEquinoctial, MU).as_vector(), expected, 1e-14)


@settings(deadline=None, max_examples=10, derandomize=True)
@given(testing.orbits(e=(0, 0.9), i=(0, 2.9)))
def test_the_set_has_the_properties_of_every_set(orbit):
    testing.check_round_trip(AlternateEquinoctial, orbit.to_state(MU), MU)
    testing.check_brackets(orbit.to(AlternateEquinoctial, MU), MU)


@settings(deadline=None, max_examples=10, derandomize=True)
@given(testing.orbits(), testing.perturbations())
def test_the_equations_obey_newtons_law_under_any_perturbation(orbit, perturbation):
    testing.check_equations(lg.System(MU, perturbation), orbit.to(AlternateEquinoctial, MU), 0.7, Energy())


def test_the_mean_motion_is_that_of_the_total_energy_and_the_orbit_is_unchanged():
    path = lg.propagate(OBLATE, ORBIT, TIMES, elements=AlternateEquinoctial, gauge=Energy())
    expected = testing.cartesian_reference(OBLATE, ORBIT, TIMES)
    close(path.state().as_vector(), expected.as_vector(), 1e-10)
    r, v = np.asarray(expected.position[0]), np.asarray(expected.velocity[0])
    distance = np.linalg.norm(r)
    energy = v @ v / 2 - MU / distance - MU * 1e-2 * (1 - 3 * (r[2] / distance) ** 2) / (2 * distance**3)
    close(path.elements.n, np.full(len(TIMES), (-2 * energy) ** 1.5 / MU), 1e-12)
    assert np.ptp(path.to(AlternateEquinoctial, Osculating()).n) > 1e-2


@pytest.mark.exhaustive
def test_a_burn_that_starts_and_stops_does_not_kick_the_orbit():
    system = lg.System(MU, OBLATE.perturbation + Thrust([1e-3, 2e-3, 0], start=3, stop=11))
    close(
        lg.propagate(system, ORBIT, TIMES, gauge=Energy()).position, lg.propagate(system, ORBIT, TIMES).position, 1e-9
    )


@pytest.mark.exhaustive
def test_the_averaged_rates_are_the_textbooks():
    rates = lg.secular_rates(OBLATE, ORBIT, gauge=Energy())
    gamma = 1.5 * np.sqrt(MU / 1.3**3) * 1e-2 / (1.3 * (1 - 0.2**2)) ** 2
    close([rates.a, rates.raan, rates.argp], [0, -gamma * np.cos(0.9), gamma * (5 * np.cos(0.9) ** 2 - 1) / 2], 1e-11)


def test_only_the_named_terms_count():
    both = lg.System(MU, OBLATE.perturbation + Thrust([1e-3, 0, 0]))
    r, g, t = jnp.array([1.0, 0.2, 0.3]), jnp.array([0.1, 1.0, 0.2]), jnp.zeros(())
    close(Energy("j2").phi(both, r, g, t), Energy().phi(OBLATE, r, g, t), 1e-15)
    v = g + Energy(["thrust"]).phi(both, r, g, t)
    close((v @ v - g @ g) / 2, 1e-3, 1e-12)
    assert Energy("j2").label != Energy().label
    with pytest.raises(ValueError, match="no disturbing function named 'j22': did you mean 'j2'"):
        Energy(["j22"]).phi(both, r, g, t)
    with pytest.raises(ValueError, match="names of terms"):
        Energy([OBLATE.perturbation])


def test_without_a_disturbing_function_it_osculates_even_in_a_radial_fall():
    system, r = lg.System(MU, lg.Force(lambda r, v, t: -0.1 * v)), jnp.array([1.0, 0, 0])
    gauge: Gauge = Energy()
    close(np.array(gauge.drive(system, r, -r, jnp.zeros(()))), [[0, 0, 0], [0.1, 0, 0]], 1e-15)


@pytest.mark.exhaustive
@pytest.mark.parametrize("elements", [None, State])
def test_where_the_gauge_does_not_exist_the_error_says_so(elements):
    with pytest.raises(lg.PropagationError, match=r"'energy' is inadmissible.*nearly radial"):
        lg.propagate(OBLATE, State([1.2, 0, 0], [0.5, 1e-3, 0]), [1.0], elements=elements, gauge=Energy())
    with pytest.raises(ValueError, match=r"'energy' is inadmissible.*nearly radial"):
        lg.rates(OBLATE, State([0, 0, 1.2], [1e-3, 0, 0.5]), gauge=Energy())


@pytest.mark.parametrize("call", [lg.rates, lg.secular_rates, lambda *both, gauge: lg.propagate(*both, 1, gauge=gauge)])
def test_n_bodies_are_refused(call):
    with pytest.raises(ValueError, match="energy gauge is for one body"):
        call(lg.NBody([1, 1e-3, 1e-3]), Kepler([1, 2], 0.1, 0.1, 0, 0, 0), gauge=Energy())


SCENARIO = """
version = 1
body = {name = "earth"}
perturbations = [{kind = "j2"}]
initial = {position = ["7000 km", 0, 0], velocity = [0, "6 km/s", "5 km/s"]}
times = {stop = "3 h", count = 7}
run = {elements = "AlternateEquinoctial", gauge = "energy"}
"""


def test_a_scenario_and_a_comparison_take_the_set_and_the_gauge(tmp_path):
    (file := tmp_path / "energy.toml").write_text(SCENARIO)
    scenario = load_scenario(file)
    path, given = scenario.propagate(), (scenario.system, scenario.initial, scenario.times)
    close(path.position, testing.cartesian_reference(*given).position, 1e-9)
    both = lg.compare(*given, gauges=[Osculating(), Energy()], elements=AlternateEquinoctial).trajectories
    for n in (path.elements.n, both["energy"].elements.n):
        assert np.ptp(n) < 1e-11 * n[0]
    assert np.ptp(both["osculating"].elements.n) > 1e-4 * path.elements.n[0]
