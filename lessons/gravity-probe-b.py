"""
Gravity Probe B
===============

**How can one gyroscope measure two effects?**

A gyroscope that moves through the curved space around the Earth turns about the normal of its orbit. This is the
geodetic precession. The Earth's rotation turns it too, which is called frame dragging. Gravity Probe B flew gyroscopes
on a polar orbit, 650 km up, to measure both.

First look at the frame dragging alone. The arrows show the angular velocity that it gives a gyroscope at each point of
the orbit. They have the pattern of the field of a magnetic dipole.
"""

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler
from lagrange import gyroscope
from lagrange.constants import SPEED_OF_LIGHT, YEAR, G

MAS = np.radians(1 / 3_600_000)  # one milliarcsecond
earth, a = lg.bodies.EARTH, 7028e3
around = np.linspace(0, 2 * np.pi, 24, endpoint=False)
states = Kepler(a=a, e=0, i=np.pi / 2, raan=0, argp=0, mean_anomaly=around).to_state(earth.mu)
dragging = np.asarray(gyroscope.precession(earth, states).lense_thirring) * YEAR / MAS

figure, axes = plt.subplots(figsize=(5.5, 5.5), layout="constrained")
x, _, z = np.asarray(states.position).T / 1e3
axes.add_patch(plt.Circle((0, 0), float(earth.radius) / 1e3, color="0.9"))
scale = {"angles": "xy", "scale_units": "xy", "scale": 0.05, "pivot": "middle"}
axes.quiver(x, z, dragging[:, 0], dragging[:, 2], width=0.005, **scale)
axes.quiver(0, 0, *dragging.mean(axis=0)[[0, 2]], width=0.008, **scale)
axes.text(0, -1700, f"mean: {dragging[:, 2].mean():.0f} mas/yr", ha="center")
axes.set(aspect="equal", xlim=(-9500, 9500), ylim=(-9500, 9500), title="Frame dragging around a polar orbit")
axes.set(xlabel="x (km)", ylabel="z, along the Earth's spin (km)")
plt.show()

# %%
# Over the poles a gyroscope turns with the Earth, and over the equator it turns against it, half as fast. The mean is
# along the Earth's axis. The geodetic precession is about the normal of the orbit, which points out of this picture.
# So on a polar orbit the two effects are at right angles, and move the spin in different directions on the sky.
#
# Now carry a spin along the orbit for two revolutions. It starts along x, in the plane of the orbit. Then z is north of
# it on the sky, and y is east.

start = Kepler(a=a, e=0, i=np.pi / 2, raan=0, argp=0, mean_anomaly=0)
period = 2 * np.pi * np.sqrt(a**3 / earth.mu)
path = lg.propagate(lg.System(earth.mu), start, np.linspace(0, 2 * period, 200))
spin = gyroscope.transport(earth, path, [1, 0, 0])
east, north = np.asarray(spin.change)[:, 1:].T / MAS

figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
axes.plot(1e3 * east, north, "k")
axes.plot(1e3 * east[[0, -1]], north[[0, -1]], "ko:")
axes.annotate("start", (0, 0), (10, -4), textcoords="offset points")
axes.set(xlabel="eastwards, by frame dragging (thousandths of a mas)", ylabel="northwards, geodetic (mas)")
axes.set_title("The spin's track on the sky in two revolutions")
plt.show()

# %%
# The two axes have different units, because the geodetic drift is 160 times that of frame dragging. The track zigzags
# because frame dragging changes its sign between the poles and the equator. These are physical angles, and are the same
# in every gauge.
#
# Check
# -----
#
# On a circular polar orbit about a sphere, the mean rates are (3/2) μn/(c²a) and GS/(2c²a³), where n is the mean motion
# and S is the Earth's angular momentum. The Earth's flattening changes each by about a part in a thousand.

rates = np.array([north[-1], east[-1]]) * YEAR / path.times[-1]
print(f"geodetic: {rates[0]:.0f} mas/yr, frame dragging: {rates[1]:.1f} mas/yr")
formulas = np.array([1.5 * earth.mu**1.5 / a**2.5, G * earth.spin[2] / (2 * a**3)]) / SPEED_OF_LIGHT**2
np.testing.assert_allclose(rates, formulas * YEAR / MAS, rtol=2e-3)

# %%
# Exercises
# ---------
#
# 1. The geodetic rate is proportional to 1 + 2γ, where γ measures the curvature of space, and is 1 in general
#    relativity. The mission measured 6601.8 ± 18.3 mas/yr. What value of γ does that give?
# 2. Why would an equatorial orbit have been useless for frame dragging? ``gyroscope.mean_precession(earth, orbit)``
#    gives the two mean angular velocities.
#
# Answers
# -------
#
# 1. The result agrees with general relativity to half a per cent. For the effects of the flattening and of the Sun,
#    run ``lagrange gyroscope --example gravity-probe-b``.

print(f"γ = {(3 * 6601.8 / rates[0] - 1) / 2:.3f} ± {1.5 * 18.3 / rates[0]:.3f}")

# %%
# 2. On an equatorial orbit, both angular velocities lie along the Earth's axis. One could measure only their sum, in
#    which the small effect could not be told from a slight change of γ.

mean = gyroscope.mean_precession(earth, Kepler(a=a, e=0, i=0, raan=0, argp=0, mean_anomaly=0))
for name, vector in (("geodetic", mean.geodetic), ("frame dragging", mean.lense_thirring)):
    print(f"{name}: {np.round(np.asarray(vector) * YEAR / MAS) + 0} mas/yr")
