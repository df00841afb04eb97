"""Each entry point gives the same answer on NumPy as in compiled code."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, Kepler, State
from gauges import Canonical, Osculating
from lagrange import gyroscope
from lagrange.bodies import EARTH
from tests.support import close, exhaustive

SYSTEM = lg.System(1, lg.J2(1e-3, 0.5) + lg.Schwarzschild(c=300))
ORBIT, TIMES = Kepler(1, 0.3, 0.9, 0.4, 1, 2), np.linspace(0, 40, 9)


def path(**options):
    return lg.propagate(SYSTEM, ORBIT, TIMES, **options)


def events():
    return path(events=[lg.Event(lambda r, v, t: r @ v, name="apse")]).events["apse"].states.position


def fit():
    return lg.fit(SYSTEM, Kepler(1.0001, 0.3, 0.9, 0.4, 1, 2), TIMES, path().position).state.position


def spin():
    orbit = lg.propagate(lg.System(EARTH.mu), Kepler(7e6, 0.01, 1, 0, 0, 0), [6000.0])
    return gyroscope.transport(EARTH, orbit, [1.0, 0, 0]).change


def planets():
    start = State([[1, 0, 0], [0, 2, 0.1]], [[0, 1, 0], [-0.7, 0, 0]])
    return lg.propagate(lg.NBody([1, 1e-3, 1e-3]), start, TIMES).position


ENTRY_POINTS = {
    "conversions": lambda: ORBIT.to(Delaunay, 1).as_vector(),
    "rates": lambda: lg.rates(SYSTEM, ORBIT, gauge=Canonical()).argp,
    "propagate": lambda: path().position,
    "brackets": lambda: lg.lagrange_brackets(ORBIT, 1),
    "secular_rates": lambda: lg.secular_rates(SYSTEM, ORBIT).argp,
    "second order": lambda: lg.secular_rates(SYSTEM, ORBIT, order=2).argp,
    "mean_elements": lambda: lg.mean_elements(SYSTEM, ORBIT).as_vector(),
    "propagate_mean": lambda: lg.propagate_mean(SYSTEM, ORBIT, 100 * TIMES).position,
    "a set and a gauge": lambda: path(elements=Delaunay, gauge=Canonical()).elements.as_vector(),
    "compare": lambda: (
        lg.compare(SYSTEM, ORBIT, TIMES, gauges=[Osculating(), Canonical()]).trajectories["canonical"].position
    ),
    "events": events,
    "state_transition": lambda: lg.state_transition(path()),
    "fit": fit,
    "gyroscope": spin,
    "planets": planets,
}


@pytest.mark.parametrize("name", [name if k < 4 else exhaustive(name) for k, name in enumerate(ENTRY_POINTS)])
def test_the_answers_agree(name):
    with lg.compilation("never"):
        evaluated = ENTRY_POINTS[name]()
    with lg.compilation("always"):
        compiled = ENTRY_POINTS[name]()
    assert isinstance(evaluated, jax.Array)
    close(evaluated, compiled, 1e-10)


def test_numpy_gives_no_warning_for_a_branch_that_is_not_taken():
    force = lg.Force(lambda r, v, t: jnp.where(r @ r > 0, 1e-3 * v, jnp.log(-r @ r) / 0.0))
    with lg.compilation("never"), np.errstate(all="raise"):
        found = lg.rates(lg.System(1, force), Kepler(1, 0.6, 1, 0, 0, 0)).a
    assert found == pytest.approx(2e-3 * 1.6 / 0.4, rel=1e-13)  # 2a² (v · F)/μ
