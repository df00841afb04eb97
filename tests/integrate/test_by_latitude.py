"""Stepping in the argument of latitude is an optimisation of the run in the mean anomaly, which `jax.jit` keeps."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, Kepler, KeplerAtEpoch, State
from lagrange.testing import cartesian_reference
from tests.support import close, exhaustive, name_of

SYSTEM = lg.System(1, lg.J2(1.0826e-3, 1))


@pytest.mark.exhaustive
@pytest.mark.parametrize("elements", [Kepler, KeplerAtEpoch, Delaunay], ids=name_of)
def test_both_forms_give_the_same_elements_and_whole_turns(elements):
    start, times = Kepler([4, 2], [0.7, 0.05], 0.5, 1, -8, 20).to(elements, 1, 5.0), [-300.0, 5.0, 77.0, 4000.0]

    def run(start):
        return lg.propagate(SYSTEM, start, times, elements=elements, t0=5.0).elements.as_vector()

    found = run(start)
    np.testing.assert_allclose(found, jax.jit(run)(start), rtol=0, atol=1e-8)
    assert (found[:, 1] == start.as_vector()).all()


@pytest.mark.parametrize("wrapped", [lambda run: run, exhaustive(jax.jit)], ids=["eager", "jit"])
def test_sweeps_do_not_end_early_at_a_small_eccentricity(wrapped):
    """There ω swings widely, and one sweep's gain says little about the next one's. Ending early erred by 4e-9."""
    start, times = Kepler(1.9238, 0.01, 2, 0.5, 1, 0), [5000.0]
    found = wrapped(lambda start: lg.propagate(SYSTEM, start, times, elements=Kepler).position)(start)
    close(found, lg.propagate(SYSTEM, start, times, rtol=1e-14).position, 1e-9)


def test_an_ellipse_that_narrows_to_a_line_is_finished_in_the_mean_anomaly():
    """A steady push takes nearly all the angular momentum away, far from the centre, and then gives it back."""
    system = lg.System(1, lg.Force(lambda r, v, t: jnp.array([0, -0.1, 0.0])))
    start, times = State([2, 0, 0], [0.1, 0.1, 2e-4]), [1.0, 2.0]
    path = lg.propagate(system, start, times, elements=Kepler)
    assert 1 - path.elements.e[0] < 1e-6
    close(path.position, cartesian_reference(system, start, times).position, 1e-9)


def test_events_are_found_on_the_way():
    start = Kepler(4, 0.5, 1, 1, 2, 3)
    node = lg.Event(lambda r, v, t: r[2], name="node")
    found, expected = (lg.propagate(SYSTEM, start, [120.0], elements=each, events=[node]) for each in (Kepler, None))
    assert len(expected.events["node"].times) >= 4
    close(found.events["node"].times, expected.events["node"].times, 1e-10)
