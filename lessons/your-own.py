# %% [markdown]
# # Your own
#
# **How do you know that your perturbation and your gauge are right?**
#
# Each is one function, for one point, in `jax.numpy`. Here is a fifth force with a magnetic field, and a gauge that
# goes a `share` of the way from the osculating elements to the contact ones. This lesson needs the `testing` extra.

# %%
import jax.numpy as jnp
import numpy as np
from hypothesis import given, settings, strategies
from matplotlib import pyplot as plt

import lagrange as lg
from gauges import Custom, Osculating
from lagrange.testing import check_equations, orbits

FIELD = np.array([0, 0, 0.1])


def fifth_force_in_a_field(r, v, t, strength):
    distance = jnp.linalg.norm(r)
    return strength * jnp.exp(-distance) / distance + v @ jnp.cross(FIELD, r) / 2


def partly(r, g, t, share):
    return -share * jnp.cross(FIELD, r) / 2


system = lg.System(1, lg.Lagrangian(fifth_force_in_a_field, strength=0.1))
example = lg.io.load_example("your-own")
path = lg.propagate(system, example.initial, example.times, gauge=Custom(partly, share=1))
path.plot(gauges=[Osculating(), path.gauge])
plt.show()

# %% [markdown]
# ## Check
#
# The forces are symmetric about z. So at a share of one, where g is the momentum, (r × g) · ẑ must keep its first
# value, which is that of (r × v) · ẑ + b (x² + y²)/2.

# %%
conic, (r, v) = path.elements.to_state(1), (path.position[0], path.velocity[0])
first = np.cross(r, v)[2] + FIELD[2] * (r[0] ** 2 + r[1] ** 2) / 2
np.testing.assert_allclose(np.cross(conic.position, conic.velocity)[:, 2], first, rtol=1e-10)

# %% [markdown]
# One orbit proves little. A property test draws many, with many gauges, and asks of each that the body obey Newton's
# law when its elements move at their rates.


# %%
@settings(deadline=None, max_examples=25, database=None, derandomize=True)
@given(orbits(), strategies.floats(-2, 2))
def test_newtons_law_holds_in_every_gauge(orbit, share):
    check_equations(system, orbit, gauge=Custom(partly, share=share))


test_newtons_law_holds_in_every_gauge()

# %% [markdown]
# ## Exercise
#
# Show that the bundled example, which is made of built-in terms, has the same path. Then try the gauge Φ = −share × g.
# At which share does it fail, and what does the error tell you?
