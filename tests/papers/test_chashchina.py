import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import HamiltonVectors, Kepler, State
from gauges import Canonical
from lagrange.papers import chashchina
from lagrange.testing import orbits
from tests.support import close

DIRECTIONS = st.tuples(st.floats(-1, 1), st.floats(-1, 1), st.floats(0.1, 1)).map(np.array)
LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


@given(orbits(), DIRECTIONS)
def test_the_force_is_lorentzs_in_the_two_fields(x, spin):
    effect, state = lg.LenseThirring(spin, G=0.7, c=9), x.to_state(1.3)
    rates = lg.rates(lg.System(1.3, effect), state)
    close(rates.keplerian.velocity, chashchina.gravitoelectric_field(state.position, 1.3), 1e-13)
    close(
        rates.perturbed.velocity,
        np.cross(state.velocity, chashchina.gravitomagnetic_field(state.position, effect)) / 9,
        1e-12,
    )


def test_the_poisson_algebra_of_the_two_vectors():
    def vectors(r, p):
        x = HamiltonVectors.from_state(State(r, p), 1.3)
        return jnp.array([x.L, x.u])

    state = State([1, 0.2, -0.3], [0.1, 0.9, 0.5])
    (L, u), brackets = vectors(state.position, state.velocity), lg.poisson_bracket(vectors, vectors, state)
    close(brackets[0, :, 0], LEVI_CIVITA @ L, 1e-13)
    close(brackets[0, :, 1], LEVI_CIVITA @ u, 1e-13)
    close(brackets[1, :, 1], 1.3**2 / (L @ L) ** 2 * LEVI_CIVITA @ L, 1e-13)


@pytest.mark.parametrize(
    "make",
    [lambda b: lg.UniformMagneticField(b, charge_to_mass=-1e-4), lambda spin: lg.LenseThirring(spin, G=1, c=100)],
    ids=["Larmor", "Lense-Thirring"],
)
@given(orbits(), DIRECTIONS)
def test_both_vectors_turn_at_one_rate(make, x, direction):
    effect, vectors = make(direction), x.to(HamiltonVectors, 1.3)
    rates, turning = (
        lg.secular_rates(lg.System(1.3, effect), vectors, gauge=Canonical()),
        chashchina.precession(x, 1.3, effect),
    )
    assert abs(rates.L - np.cross(turning, vectors.L)).max() < 1e-11 * abs(turning).max()
    assert abs(rates.u - np.cross(turning, vectors.u)).max() < 1e-11 * abs(turning).max()


def test_the_magnetic_force_is_v_cross_b():
    rates = lg.rates(lg.System(1, lg.UniformMagneticField([0, 0, 2], 0.01)), State([1, 0, 0], [0, 1, 0]))
    close(rates.perturbed.velocity, [0.02, 0, 0], 1e-15)


def yukawa(distance):
    return -1e-4 * jnp.exp(-distance) * (1 + distance) / distance**2


def central(r, v, t):
    return yukawa(jnp.linalg.norm(r)) * r / jnp.linalg.norm(r)


@pytest.mark.parametrize("e", [0.01, 0.4, 0.95])
def test_the_pericentre_shift_under_a_central_force(e):
    x, p = Kepler(1.2, e, 1, 0, 0, 0), 1.2 * (1 - e**2)
    close(chashchina.pericentre_shift(lambda r: -2e-4 / r**3, x, 1.3), 2 * np.pi * 1e-4 / (1.3 * p), 1e-12)
    close(
        chashchina.pericentre_shift(lambda r: -3 * 1.3**2 * p / (1e4 * r**4), x, 1.3),
        6 * np.pi * 1.3 / (1e4 * p),
        1e-12,
    )
    rates = lg.secular_rates(lg.System(1.3, lg.Force(central)), x)
    close(chashchina.pericentre_shift(yukawa, x, 1.3), 2 * np.pi * rates.argp / rates.keplerian.mean_anomaly, 1e-10)
