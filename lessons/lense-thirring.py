# %% [markdown]
# # Lense-Thirring
#
# **Why do two published answers differ?**
#
# A spinning mass drags orbits round. Lense and Thirring put its force into Gauss's equations, and found that the
# inclination oscillates. Put its disturbing function into Lagrange's equations instead, as Iorio did, and the node
# comes out with other periodic terms. Both describe the same path.

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating
from lagrange.papers import iorio

example = lg.io.load_example("lense-thirring")
example.propagate().plot(gauges=example.gauges)
plt.show()

# %% [markdown]
# The force depends on the velocity. Lagrange's equations then impose the gauge Φ = −∂ΔL/∂v without saying so, and their
# elements do not osculate. In one gauge a is constant and i is not. In the other it is the reverse. The mean drift of
# the node, which is what LAGEOS measures, is the same in both.
#
# ## Check
#
# The closed forms are of first order, so make the effect weak. Each gauge then follows its own, and not the other's.

# %%
weak = lg.LenseThirring([0, 0, 1], G=1, c=1e4)
path = lg.propagate(lg.System(1, weak), example.initial, example.times)
forms = iorio.osculating_changes, iorio.contact_changes
for gauge, own in zip((Osculating(), Canonical()), forms, strict=True):
    node = path.to(Kepler, gauge).raan
    for form in forms:
        error = abs(node - node[0] - form(example.initial, example.times, 1, weak).raan).max() / np.ptp(node)
        assert error < 1e-5 if form is own else error > 1e-2

# %% [markdown]
# ## Exercise
#
# Run `lagrange compare --example lageos2`. By how much do the two semi-major axes of the real satellite differ? Laser
# ranging is good to millimetres: could it decide between them?
