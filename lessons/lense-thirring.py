"""
Lense-Thirring precession
=========================

**Why do two published answers differ?**

A spinning mass drags orbits round with it. Lense and Thirring put its force into Gauss's equations, and found that the
inclination oscillates. Iorio put its disturbing function into Lagrange's equations instead, and the node came out with
other periodic terms. Yet both describe the same path.

We integrate one orbit, in units with μ = G = a = 1, and describe it in two gauges. All the changes are proportional to
the small number ε = 2GS/(c²na³η³), where S is the spin, c is the speed of light, n is the mean motion and
η = √(1 − e²). The node drifts at the mean rate εn. That drift would hide the difference between the gauges, so we
subtract it.
"""

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating
from lagrange.papers import iorio

c, times = 1e4, np.linspace(0, 4 * np.pi, 400)
start = Kepler(a=1, e=0.3, i=np.radians(45), raan=0, argp=np.radians(35), mean_anomaly=0)
dragging = lg.LenseThirring(spin=[0, 0, 1], G=1, c=c)
path = lg.propagate(lg.System(1, dragging), start, times)
epsilon = 2 / (c**2 * (1 - start.e**2) ** 1.5)

figure, panels = plt.subplots(3, figsize=(7, 6), sharex=True, layout="constrained")
for gauge in (Osculating(), Canonical()):
    x = path.to(Kepler, gauge)
    curves = {"a": x.a, "i": x.i, "Ω − εnt": x.raan - epsilon * times}
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        axes.plot(times / (2 * np.pi), (curve - curve[0]) / epsilon, label=gauge.name, **lg.plot.gauge_style(gauge))
        axes.set_ylabel(f"(change of\n{name}) ÷ ε")
panels[-1].set_xlabel("revolutions")
panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
plt.show()

# %%
# The force depends on the velocity. So does the term ΔL that it adds to the Lagrangian. Lagrange's equations then
# impose the canonical gauge, Φ = −∂ΔL/∂v, without saying so, and their elements do not osculate.
#
# In the osculating gauge a is constant, because the force does no work, and the inclination oscillates. In the
# canonical gauge it is the other way round. The nodes oscillate differently too, but both oscillations return to zero
# after each revolution. So the mean drift of the node, which is what the LAGEOS satellites measure, is the same in
# both.
#
# Check
# -----
#
# There is a closed form of first order for each gauge. The node of each gauge must follow its own form, and must not
# follow the other's.

forms = iorio.osculating_changes, iorio.contact_changes
for gauge, own in zip((Osculating(), Canonical()), forms, strict=True):
    node = path.to(Kepler, gauge).raan
    for form in forms:
        error = abs(node - node[0] - form(start, times, 1, dragging).raan).max() / np.ptp(node)
        assert error < 1e-5 if form is own else error > 1e-2

# %%
# Exercises
# ---------
#
# 1. ``lg.io.load_example("lageos2").propagate()`` follows the real satellite LAGEOS-2 for a day, under the Earth's
#    flattening and both effects of relativity. By how much do its two semi-major axes differ?
# 2. Laser ranging is good to millimetres. Could it decide which of the two is right?
#
# Answers
# -------
#
# 1. They differ by about three centimetres. Nearly all of that comes from the Earth's mass, whose relativistic term
#    also depends on the velocity, and very little from its spin.

lageos = lg.io.load_example("lageos2").propagate()
gap = lageos.to(Kepler, Canonical()).a - lageos.to(Kepler, Osculating()).a
print(f"the canonical a is larger by {1e3 * gap.min():.1f} to {1e3 * gap.max():.1f} mm")

# %%
# 2. It could not. A laser measures distances, and both sets of elements give the same position at every instant. But
#    if you take elements from one gauge and read them as those of the other, you do get another orbit, and the laser
#    would soon show the mistake.
