# %% [markdown]
# # A precessing planet
#
# **Which gauge makes the problem simple?**
#
# An oblate planet pulls its satellite towards its equator, and the equator itself precesses. So we work in axes that
# turn with it at the rate w, and pay with Coriolis and centrifugal forces.

# %%
import numpy as np
from matplotlib import pyplot as plt
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical

example = lg.io.load_example("precessing-planet")
example.propagate().plot(gauges=example.gauges)
plt.show()

# %% [markdown]
# The osculating e and ω swing widely, though nothing has happened to the orbit but that we turn while we watch. The
# canonical gauge has Φ = −w × r, so its g is the inertial velocity. All that is left in its a and e is the small, real
# effect of J2.
#
# ## Check
#
# Take J2 away. The canonical a and e must be constant, and the normal of the orbit must just turn backwards at w.

# %%
w = np.array([0.025, 0, 0.054])
sphere = lg.System(1, 0 * lg.J2(0.02, 0.5) + lg.RotatingFrame(w))
path = lg.propagate(sphere, example.initial, example.times)
x, conic = path.to(Kepler, Canonical()), path.to(State, Canonical())
assert np.ptp(x.a) + np.ptp(x.e) < 1e-9
normal = np.cross(conic.position, conic.velocity)
np.testing.assert_allclose(normal, Rotation.from_rotvec(-np.outer(example.times, w)).apply(normal[0]), atol=1e-9)

# %% [markdown]
# ## Exercise
#
# J2 turns the node at about 1.5 J2 (R/p)² n. Make w a hundred times smaller than that, and follow the inclination for
# a whole precession. Does the satellite stay with the equator, or with the stars? This is why the moons of Mars keep
# close to its equator.
