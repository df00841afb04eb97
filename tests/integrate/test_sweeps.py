"""The iteration over a segment does not end before it has converged."""

import jax.numpy as jnp
import pytest

import lagrange as lg
from elements import Kepler, State
from tests.support import close


def push(r, v, t, k):
    return k * jnp.array([jnp.cos(t / 1.5) * (1 + r[1]), jnp.sin(t / 1.5), r[0] * jnp.cos(t / 2.4)])


@pytest.mark.parametrize("k", [3e-6, 1e-5, 2e-5, 4e-5])
def test_a_weak_force_that_depends_on_the_time_acts_to_second_order(k):
    """The time and the elements correct each other in turn, so that a sweep may gain much and the next one nothing."""
    system, start = lg.System(1, lg.Force(push, k=k)), Kepler(1, 0.3, 0.7, 0.4, 1.1, 2.0)
    found, cartesian = (lg.propagate(system, start, [7.0, 20.0], elements=each).position for each in (None, State))
    close(found, cartesian, 3e-11)
