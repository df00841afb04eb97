"""Orbits that decay: events, runs that break down, and the pressure of light."""

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Kepler, Label, State
from lagrange.constants import DAY
from tests.support import close, exhaustive

from .cases import EARTH_MU, EARTH_RADIUS, OBLATENESS, SUN_IN_AU

LIGHT = 63_241.077


def radiation_reaction(r, v, t):
    """The 2.5PN force, for G = c = M = 1 and ν = 1/4."""
    d = jnp.linalg.norm(r)
    return 0.4 * ((3 * v @ v + 17 / (3 * d)) * (r @ v) / d**2 * r - (v @ v + 3 / d) * v) / d**3


def light(r, v, t, beta):
    return beta * SUN_IN_AU / (r @ r) * ((1 / jnp.linalg.norm(r) - r @ v / (LIGHT * (r @ r))) * r - v / LIGHT)


def test_the_time_of_a_merger_is_peters():
    system = lg.System(1, lg.Force(radiation_reaction))
    start = Kepler(1000, 0.7, 0.3, 0, 0, 0).with_label(Label("osculating", mean=True))
    near = lg.Event.of_elements(lambda x, t: x.a - 10, Kepler, name="near", terminal=True)
    path = lg.propagate_mean(system, start, [1e9, 1e10], order=1, events=[near], rtol=1e-10)
    found = path.events["near"]
    assert (path.times.tolist(), found.times.tolist()) == ([1e9], [pytest.approx(7382264628.7, rel=1e-9)])
    mean = lg.mean_elements(system, found.states.to(Kepler, 1))
    close([mean.a[0] / 10, mean.e[0] / 0.00154102], [1, 1], 1e-5)


@pytest.mark.exhaustive
def test_a_satellite_reenters_and_a_run_beyond_that_stops():
    """Direct integration reaches 120 km after 127.40715 days. Mean elements tell that to a revolution, 0.06 days."""
    air = lg.forces.ExponentialAtmosphere(2.418e-11, EARTH_RADIUS + 300e3, 53_628)
    system = lg.System(EARTH_MU, OBLATENESS + lg.forces.AtmosphericDrag(air, 0.01))
    start, floor = Kepler(EARTH_RADIUS + 400e3, 0.001, np.radians(51.6), 0, 0, 0), EARTH_RADIUS + 120e3
    low = lg.Event.of_elements(lambda x, t: x.a * (1 - x.e) - floor, Kepler, name="low", terminal=True)
    path = lg.propagate_mean(system, start, [200 * DAY], events=[low])
    assert path.events["low"].times / DAY == pytest.approx([127.40715], abs=0.06)
    with pytest.raises(lg.PropagationError, match="too strong to average") as caught:
        lg.propagate_mean(system, start, [100 * DAY, 200 * DAY])
    assert caught.value.time / DAY == pytest.approx(128.2, abs=0.1)  # one scale height over the rate of fall later
    assert caught.value.partial.times.tolist() == [100 * DAY]


@pytest.mark.exhaustive
def test_a_plain_event_sees_the_physical_state():
    system, start = lg.System(1, lg.J2(1e-3, 0.5)), Kepler(1, 0.2, 0.7, 0.4, 1.1, 2)
    events = [lg.Event(lambda r, v, t: r[2], name="node")]
    averaged, exact = (
        run(system, start, [20], events=events).events["node"] for run in (lg.propagate_mean, lg.propagate)
    )
    close(averaged.times, exact.times, 1e-8)
    close(averaged.states.velocity, exact.states.velocity, 1e-7)


@pytest.mark.exhaustive
def test_a_plain_event_is_found_in_each_of_many_revolutions():
    system, start = lg.System(1, lg.J2(1e-5, 0.5)), Kepler(1, 0.2, 0.7, 0.4, 1.1, 2)
    events = [lg.Event(lambda r, v, t: r[2], name="node", direction=1)]
    found = lg.propagate_mean(system, start, [1200 * np.pi], order=1, events=events).events["node"]
    close(np.diff(found.times), np.full(599, 2 * np.pi), 1e-4)


@pytest.mark.parametrize(("beta", "built_in"), [(0.1, True), exhaustive(0.4, False)])
def test_dust_spirals_in_about_a_centre_that_light_has_weakened(beta, built_in):
    """The values follow from Wyatt and Whipple's rates about μ (1 − β)."""
    term = lg.forces.PoyntingRobertson(beta, c=LIGHT) if built_in else lg.Force(light, beta=beta)
    system, weakened = lg.System(SUN_IN_AU, term), SUN_IN_AU * (1 - beta)
    start = State([0.7, 0, 0], [0, np.sqrt(1.3 * weakened / 0.7), 0])
    path = lg.propagate_mean(system, start, np.array([0, 100, 250]) / beta, order=1)
    assert path.mean_mu == pytest.approx(weakened, rel=1e-13)
    for x in (path.state(-1).to(Kepler, weakened), path.mean_to(Kepler)[-1]):
        close([x.a, x.e], [0.514443, 0.143294], 2e-3 * beta)  # the short-period terms of the drag grow with β
    close(path.elements.to_state(SUN_IN_AU).velocity, path.velocity, 1e-12)
    close(path.velocity[0], start.velocity, 1e-13)
    again = lg.propagate_mean(system, path.mean[1], path.times, t0=path.times[1], order=1)
    close(again.mean.p, path.mean.p, 1e-8)
    with pytest.raises(ValueError, match="mean_mu"):
        lg.instantaneous_elements(system, path.mean[1])
