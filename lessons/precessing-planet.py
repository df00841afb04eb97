"""
A precessing planet
===================

**Which gauge makes the problem simple?**

An oblate planet pulls its satellite towards its equator, and the equator itself precesses. It is natural to work in
axes that follow the equator, and so turn with an angular velocity w. The price is a Coriolis force and a centrifugal
force, which ``RotatingFrame`` supplies. We take μ = a = 1, put the planet's spin along z, and tilt w from it by 25°.
"""

# %%
import numpy as np
from matplotlib import pyplot as plt
from scipy.spatial.transform import Rotation

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical, Osculating

axis = np.array([np.sin(np.radians(25)), 0, np.cos(np.radians(25))])
start = Kepler(a=1, e=0.3, i=np.radians(30), raan=0, argp=np.radians(40), mean_anomaly=0)


def follow(j2, w, times):
    system = lg.System(1, lg.J2(j2, radius=0.5) + lg.RotatingFrame(w * axis))
    return lg.propagate(system, start, times, gauge=Canonical(), initial_gauge=Canonical())


times = np.linspace(0, 50, 800)
path = follow(j2=0.005, w=0.06, times=times)

figure, (top, bottom) = plt.subplots(2, figsize=(7, 4.6), sharex=True, layout="constrained")
for gauge in (Osculating(), Canonical()):
    x = path.to(Kepler, gauge)
    top.plot(times, x.a, label=gauge.name, **lg.plot.gauge_style(gauge))
    bottom.plot(times, x.e, **lg.plot.gauge_style(gauge))
top.set(ylabel="semi-major axis a")
bottom.set(xlabel="time", ylabel="eccentricity e")
top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
plt.show()

# %%
# The osculating eccentricity swings widely, and the osculating semi-major axis is 8% smaller than the canonical one.
# Yet nothing has happened to the orbit, except that we turn while we watch it. The canonical gauge has Φ = −w × r, so
# its conic is built from the velocity in inertial axes. All that is left in its a and e is the small, real effect of
# the flattening.
#
# Check
# -----
#
# Take the flattening away. The canonical a and e must then be constant, and the normal of the orbit must simply turn
# backwards at the rate w.

sphere = follow(j2=0, w=0.06, times=times)
x, conic = sphere.to(Kepler), sphere.to(State)
assert np.ptp(x.a) + np.ptp(x.e) < 1e-9
normal = np.cross(conic.position, conic.velocity)
backwards = Rotation.from_rotvec(-np.outer(times, 0.06 * axis))
np.testing.assert_allclose(normal, backwards.apply(normal[0]), atol=1e-9)

# %%
# Exercises
# ---------
#
# 1. The flattening turns the node at a rate of about γ = 1.5 J₂ (R/p)² n, where R is the planet's radius, p = a(1 − e²)
#    and n is the mean motion. Take w = 0.002, and follow the inclination through one precession of the planet. Do it
#    once with γ ten times larger than w, and once with γ a hundred times smaller. Does the satellite stay with the
#    equator, or with the stars?
#
# Answers
# -------
#
# 1. When the node turns much faster than the planet precesses, the orbit follows the equator, and its inclination
#    hardly changes. This is why the moons of Mars keep close to its equator. When the node turns slowly, the orbit
#    stays fixed among the stars, and the equator swings beneath it.

w = 0.002
fractions = np.linspace(0, 1, 400)
figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
for ratio, style in ((10, "k-"), (0.01, "k:")):
    j2 = ratio * w / (1.5 * (0.5 / (1 - start.e**2)) ** 2)
    inclination = follow(j2, w, fractions * 2 * np.pi / w).to(Kepler).i
    axes.plot(fractions, np.degrees(inclination), style, label=f"γ = {ratio} w")
axes.set(xlabel="time ÷ period of the planet's precession", ylabel="inclination to the equator (°)")
axes.legend()
plt.show()
