# %% [markdown]
# # Two ellipses
#
# **Does a path tell you its ellipse?**
#
# Two equal ellipses share a focus, and turn about it at different rates. A body sits where they cross. To one
# astronomer it moves forwards along the first ellipse, and to another backwards along the second. Who is right?

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import State

example = lg.io.load_example("two-ellipses")
first, second, osculating = example.gauges
path = example.propagate()
lg.plot.conics(path, index=150, gauges=example.gauges)
plt.show()

# %% [markdown]
# Both are. Six elements follow three coordinates, so three functions are left to choose: the *gauge* Φ, in v = g + Φ.
# Here g is the velocity along the conic, and Φ is what the conic's own change adds. Only the osculating conic has Φ =
# 0, and so touches the path. It is the least simple of the three.

# %%
path.plot(gauges=example.gauges)
plt.show()

# %% [markdown]
# ## Check
#
# In each astronomer's gauge, the eccentricity vector must keep the length 0.4, and turn at that ellipse's own rate.

# %%
for gauge, rate in ((first, 0.35), (second, 1.15)):
    conic = path.to(State, gauge)
    r, g = np.asarray(conic.position), np.asarray(conic.velocity)
    eccentricity = np.cross(g, np.cross(r, g)) - r / np.linalg.norm(r, axis=1, keepdims=True)
    np.testing.assert_allclose(eccentricity @ [1, 1j, 0], 0.4 * np.exp(1j * rate * path.times), atol=1e-7)

# %% [markdown]
# ## Exercise
#
# A third astronomer takes the mean of the two Φ. Write that gauge with `gauges.Custom`, and draw its conic. Are its a
# and e constant too? Then watch all three move: `lagrange explore --example two-ellipses`.
