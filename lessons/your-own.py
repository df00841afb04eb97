"""
Your own perturbation and gauge
===============================

**How do you know that your perturbation and your gauge are right?**

Each is one function, written for one point, with ``jax.numpy`` in place of NumPy. Our perturbation is the Lagrangian of
a short-ranged "fifth force" together with a magnetic field b along z. Our gauge goes a ``share`` of the way from the
osculating gauge, Φ = 0, to the canonical gauge, Φ = −b × r/2. The units have μ = 1.

This lesson needs the library Hypothesis, which ``pip install ".[testing]"`` adds.
"""

# %%
import jax.numpy as jnp
import numpy as np
from hypothesis import given, settings, strategies
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical, Custom, Osculating
from lagrange.forces import Yukawa
from lagrange.testing import check_equations, orbits

FIELD = np.array([0, 0, 0.1])


def fifth_force_in_a_field(r, v, t, strength):
    distance = jnp.linalg.norm(r)
    return strength * jnp.exp(-distance) / distance + v @ jnp.cross(FIELD, r) / 2


def partly(r, g, t, share):
    return -share * jnp.cross(FIELD, r) / 2


system = lg.System(1, lg.Lagrangian(fifth_force_in_a_field, strength=0.1))
start = Kepler(a=1, e=0.3, i=np.radians(25), raan=0, argp=0, mean_anomaly=0)
path = lg.propagate(system, start, np.linspace(0, 20, 400), gauge=Custom(partly, share=1))

figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
for gauge in (Osculating(), Custom(partly, name="half-way", share=0.5), Canonical()):
    conic = path.to(State, gauge)
    axes.plot(
        path.times, np.cross(conic.position, conic.velocity)[:, 2], label=gauge.name, **lg.plot.gauge_style(gauge)
    )
axes.set(xlabel="time", ylabel="z component of r × g")
axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
plt.show()

# %%
# The oscillation of the conic's angular momentum fades as the gauge approaches the canonical one.
#
# Check
# -----
#
# A conservation law is a good first test. The Lagrangian is symmetric about z. So at a share of one, where g is the
# momentum, the z component of r × g must keep its first value, which is that of r × v plus b (x² + y²)/2.

conic, (r, v) = path.elements.to_state(1), (path.position[0], path.velocity[0])
first = np.cross(r, v)[2] + FIELD[2] * (r[0] ** 2 + r[1] ** 2) / 2
np.testing.assert_allclose(np.cross(conic.position, conic.velocity)[:, 2], first, rtol=1e-10)

# %%
# One orbit proves little. A *property test* draws many orbits and many gauges at random. For each, it asserts that the
# body obeys Newton's law when its elements move at their rates.


@settings(deadline=None, max_examples=25, database=None, derandomize=True)
@given(orbits(), strategies.floats(-2, 2))
def test_newtons_law_holds_in_every_gauge(orbit, share):
    check_equations(system, orbit, gauge=Custom(partly, share=share))


test_newtons_law_holds_in_every_gauge()

# %%
# Exercises
# ---------
#
# 1. Build the same system from the built-in terms ``Yukawa(strength, length)`` and ``lg.UniformMagneticField(field)``.
#    How far apart are the two paths?
# 2. Try the gauge Φ = −share × g. At which share must it fail, and what does the error say?
#
# Answers
# -------
#
# 1. They differ only by the error of the integration, although they were integrated in different gauges.

built_in = lg.System(1, Yukawa(strength=0.1, length=1) + lg.UniformMagneticField(FIELD))
other = lg.propagate(built_in, start, path.times)
print(f"the positions differ by at most {abs(other.position - path.position).max():.0e}")

# %%
# 2. The velocity is v = (1 − share) g. At a share of one, v is zero whatever the conic, so the true velocity cannot
#    determine g. Such a gauge is called inadmissible.

try:
    lg.rates(system, start, gauge=Custom(lambda r, g, t, share: -share * g, name="slowing", share=1))
except ValueError as error:
    print(error)
