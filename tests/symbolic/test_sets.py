"""Formulas in the built-in sets, and in sets that a user might write."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy

import lagrange as lg
from elements import (
    AlternateEquinoctial,
    Delaunay,
    ElementSet,
    Equinoctial,
    HamiltonVectors,
    Kepler,
    KeplerAtEpoch,
    Poincare,
    State,
)
from gauges import Canonical
from lagrange import symbolic, testing

from .support import AXIS, MU, ORBIT, TIME, assert_close, checked, norm, numbers

WEAK = lg.LenseThirring(1e-8 * AXIS, G=1, c=1)


class Apsides(ElementSet):
    """The least and the greatest distance, and longitudes."""

    near: jax.Array
    far: jax.Array
    tilt: jax.Array
    node: jax.Array
    varpi: jax.Array
    longitude: jax.Array

    angles = ("node", "varpi", "longitude")
    fast_angle = "longitude"

    @classmethod
    def from_state(cls, state, mu):
        x = Kepler.from_state(state, mu)
        varpi = (x.raan + x.argp) % (2 * jnp.pi)
        return cls(x.a * (1 - x.e), x.a * (1 + x.e), x.i, x.raan, varpi, varpi + x.mean_anomaly)

    def to_state(self, mu):
        a, e = (self.near + self.far) / 2, (self.far - self.near) / (self.far + self.near)
        return Kepler(a, e, self.tilt, self.node, self.varpi - self.node, self.longitude - self.varpi).to_state(mu)


class Whittaker(ElementSet):
    """The distance, the argument of latitude and the node, and their momenta."""

    r: jax.Array
    theta: jax.Array
    node: jax.Array
    R: jax.Array
    Theta: jax.Array
    N: jax.Array

    angles = ("theta", "node")

    @classmethod
    def from_state(cls, state, mu):
        r, h = state.position, jnp.cross(state.position, state.velocity)
        line = jnp.array([-h[1], h[0], 0])
        theta = jnp.arctan2(r @ jnp.cross(h, line) / norm(h), r @ line)
        return cls(norm(r), theta, jnp.arctan2(h[0], -h[1]), r @ state.velocity / norm(r), norm(h), h[2])

    def to_state(self, mu):
        cos_i, line = self.N / self.Theta, jnp.array([jnp.cos(self.node), jnp.sin(self.node), 0])
        ahead = jnp.array([-cos_i * line[1], cos_i * line[0], jnp.sqrt(1 - cos_i**2)])
        cos, sin = jnp.cos(self.theta), jnp.sin(self.theta)
        radial, transverse = line * cos + ahead * sin, ahead * cos - line * sin
        return State(self.r * radial, self.R * radial + self.Theta / self.r * transverse)


class Iterated(Apsides):
    """Its `to_state` runs Newton's method, and so has no formula."""

    def to_state(self, mu):
        root = self.longitude
        for _ in range(8):
            root -= (root - 0.1 * jnp.sin(root) - self.longitude) / (1 - 0.1 * jnp.cos(root))
        longitude = root - 0.1 * jnp.sin(root)
        return Apsides(self.near, self.far, self.tilt, self.node, self.varpi, longitude).to_state(mu)


def slow(*sets):
    return [pytest.param(each, marks=pytest.mark.exhaustive) for each in sets]


@pytest.mark.parametrize(
    "elements", slow(Apsides, Delaunay, Poincare, Equinoctial, AlternateEquinoctial, HamiltonVectors)
)
def test_mean_rates_and_periodic_terms(elements):
    testing.check_formulas(lg.System(MU, WEAK), ORBIT.to(elements, MU), gauge=Canonical())


@pytest.mark.parametrize("elements", [Whittaker, *slow(Delaunay, Equinoctial, KeplerAtEpoch, State)])
def test_instantaneous_rates(elements):
    system, x = lg.System(MU, lg.J2(1e-2, 0.5)), ORBIT.to(elements, MU, TIME)
    assert_close(numbers(symbolic.rates(system, elements=elements), x), lg.rates(system, x, t=TIME).as_vector())


@pytest.mark.parametrize("elements", slow(Equinoctial))
def test_second_order(elements):
    checked(lg.J2(1e-3, 0.5), x=ORBIT.to(elements, MU), order=2)


@pytest.mark.parametrize("elements", [Apsides, *slow(AlternateEquinoctial, HamiltonVectors)])
def test_lagrange_brackets(elements):
    x, names = ORBIT.to(elements, MU), symbolic.planetary_equations(elements)
    found = symbolic.lagrange_brackets(elements).xreplace(names.values(x, mu=MU))
    assert_close(found.tolist(), lg.lagrange_brackets(x, MU))


def test_a_users_canonical_set_is_found_to_be_so():
    assert symbolic.lagrange_brackets(Whittaker) == sympy.Matrix(6, 6, lambda j, k: (k - j == 3) - (j - k == 3))


@pytest.mark.parametrize("elements", slow(Equinoctial, Poincare, HamiltonVectors))
def test_a_regular_set_has_finite_formulas_on_a_circle_in_the_equator(elements):
    x = Kepler(1.9, 0, 0, 0, 0, 1).to(elements, MU)
    checked(lg.Zonal({2: 1e-3, 3: 1e-3}, 0.5), x=x)
    checked(lg.Force(lambda r, v, t, k: k * (v + r / norm(r)) / norm(r), k=1e-5), x=x)


@pytest.mark.parametrize("elements", slow(Kepler, Poincare, Equinoctial, HamiltonVectors))
def test_the_mean_hamiltonian_has_one_value_in_every_set(elements):
    system, x = lg.System(MU, lg.J2(1e-3, 0.5) + lg.UniformMagneticField(1e-3 * AXIS)), ORBIT.to(elements, MU)
    values = symbolic.secular_rates(system, elements=elements, gauge=Canonical()).values(x)
    oblateness = MU * 1e-3 * 0.25 * (1 - 3 * np.cos(ORBIT.i) ** 2) / (4 * ORBIT.a**3 * (1 - ORBIT.e**2) ** 1.5)
    wanted = oblateness - 1e-3 * AXIS @ ORBIT.to(HamiltonVectors, MU).L / 2
    assert_close(symbolic.averaged_hamiltonian(system, elements=elements).xreplace(values), wanted)


def test_a_conversion_that_iterates_has_rates_but_no_brackets():
    checked(lg.J2(1e-3, 0.5), x=ORBIT.to(Iterated, MU))
    with pytest.raises(ValueError, match=r"the set Iterated .* an iteration"):
        symbolic.lagrange_brackets(Iterated)
