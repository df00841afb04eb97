"""The derivatives that a run carries along, against central differences of whole runs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, HamiltonVectors, Kepler, KeplerAtEpoch, State
from lagrange._dynamics.parameters import leaf_indices, replaced, with_factors
from lagrange._propagation.derivatives import states_and_jacobian
from tests.support import close, exhaustive, name_of

OBLATE, ORBIT = lg.J2(0.01, 0.3), Kepler(1, 0.3, 0.5, 1, 2, 3)
TIMES = np.array([-9.0, 0.0, 4.0, 25.0])


def lit(r, v, t, k, edge):
    return jnp.where(r[0] > edge, k, 0.0) * jnp.array([0.3, 1.0, 0.2])


def ripple(r, t, k):
    return k * jnp.cos(20 * r[0])


CASES = {
    "the strength of the centre": (OBLATE, ORBIT, ["mu", "j2.j2"]),
    "the times of a burn": (
        lg.forces.Thrust([0, 0.01, 0.002], "RTN", 2.0, 3.5),
        ORBIT,
        ["thrust.start", "thrust.stop"],
    ),
    "a jump on a surface": (
        lg.Force(lit, breakpoints=lambda r, v, t, edge: r[0] - edge, k=2e-3, edge=0.1),
        ORBIT,
        ["lit.edge"],
    ),
    "a term that is switched off": (lg.DisturbingFunction(ripple, k=0.0), Kepler(1, 0, 0, 0, 0, 0), ["ripple.k"]),
    "axes that turn over": (lg.RotatingFrame([0.12, 0, 0]), Kepler(1, 0.1, 2.5, 3.1, 0, 0), []),
}


@pytest.mark.parametrize("name", [*list(CASES)[:1], *map(exhaustive, list(CASES)[1:])])
def test_with_respect_to_the_start_and_parameters(name):
    term, orbit, addresses = CASES[name]
    system = with_factors(lg.System(1, term))
    indices = leaf_indices(system, addresses)
    unknowns = np.hstack([orbit.to_state(1).as_vector(), *(jax.tree.leaves(system)[k] for k in indices)])

    def states(unknowns):
        own, start = replaced(system, indices, unknowns[6:]), State(unknowns[:3], unknowns[3:6])
        return np.asarray(lg.propagate(own, start, TIMES, rtol=1e-14).state().as_vector())

    found, jacobian = states_and_jacobian(system, indices, unknowns, TIMES, 0.0, 1e-12, 1e4)
    close(found, states(unknowns), 1e-10)
    for k, step in enumerate(2e-7 * np.eye(len(unknowns))):
        close(jacobian[..., k], (states(unknowns + step) - states(unknowns - step)) / 4e-7, 3e-6)


@pytest.mark.parametrize("elements", [*map(exhaustive, [KeplerAtEpoch, Delaunay, HamiltonVectors, State])], ids=name_of)
def test_every_set_gives_the_same_matrix(elements):
    matrices = (
        lg.state_transition(lg.propagate(lg.System(1, OBLATE), ORBIT, TIMES, elements=own)) for own in (elements, None)
    )
    close(*matrices, 1e-9)


def test_a_third_derivative_with_respect_to_the_time_is_refused():
    def x(t):
        return lg.propagate(lg.System(1), ORBIT, t).position[0, 0]

    with pytest.raises(ValueError, match="no third derivative"):
        jax.eval_shape(jax.jacfwd(jax.jacfwd(jax.jacfwd(x))), 1.0)
