# %% [markdown]
# # Larmor precession
#
# **What does a magnetic field do to a Kepler orbit?**
#
# On a Kepler orbit the velocity traces a circle. Its centre is Hamilton's vector u, a constant of the motion. With the
# angular momentum L it fixes the orbit, so we need only ask how these two vectors move.

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import HamiltonVectors
from gauges import Canonical, Osculating

example = lg.io.load_example("larmor")
b, times = 0.2, example.times
path = example.propagate()

figure, axes = plt.subplots(layout="constrained")
for gauge, colour in ((Osculating(), "#0072B2"), (Canonical(), "#E69F00")):
    u = path.to(HamiltonVectors, gauge).u
    axes.plot(u[:, 0], u[:, 1], color=colour, label=f"{gauge.name} gauge")
axes.set(aspect="equal", xlabel="$u_x$", ylabel="$u_y$", title="The tip of Hamilton's vector, seen along the field")
axes.legend()
plt.show()

# %% [markdown]
# Built from the velocity, u wobbles in every revolution. Built from the momentum p = v + b × r/2, as in the canonical
# gauge, it turns almost steadily. There ΔH = −b · L/2 + (b × r)²/8, and the first term just rotates everything at −b/2.
#
# ## Check
#
# The second term is a weak spring. Cancel it, and Larmor's theorem is exact, however strong the field.

# %%
spring = lg.DisturbingFunction(lambda r, t: b**2 * (r[0] ** 2 + r[1] ** 2) / 8)
exact = lg.System(1, example.system.perturbation + spring)
vectors = lg.propagate(exact, example.initial, times, elements=HamiltonVectors, gauge=Canonical()).elements
for vector in (vectors.L, vectors.u):
    across = np.asarray(vector) @ [1, 1j, 0]
    np.testing.assert_allclose(across, across[0] * np.exp(-0.5j * b * times), atol=1e-9)

# %% [markdown]
# ## Exercise
#
# Without the cancelling term, measure how far u falls behind or runs ahead of Larmor's angle. Halve the field: by what
# factor should that change? `lg.secular_rates(..., order=2)` can tell you beforehand.
