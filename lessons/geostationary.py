"""
A geostationary satellite, left alone
=====================================

**Does a geostationary satellite stay over its place on the equator?**

The Earth's equator is not a circle: its radius varies by about 70 m. A low satellite passes over every longitude, and
the pulls cancel. A geostationary one hangs over the same bulge for years, and they add up. That is a resonance.
"""

# %%
# We keep only the part of the Earth's gravity field that describes its elliptical equator: the two spherical harmonics
# of degree 2 and order 2. The field turns once in a sidereal day. The satellite starts at rest over 105° E.

import warnings

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler

mu, radius, spin, year = 3.986004418e14, 6_378_137, 7.292115e-5, lg.constants.YEAR
cosines, sines = np.zeros((2, 3, 3))
cosines[2, 2], sines[2, 2] = 2.43914352398e-6, -1.40016683654e-6
system = lg.System(mu, lg.GravityField(cosines, sines, radius, angular_velocity=[0, 0, spin]))
start = Kepler(a=42_164_172.931, e=1e-4, i=1e-3, raan=0, argp=0, mean_anomaly=np.radians(105.07))

# %%
# Averaging over the orbit and over the Earth's rotation, as if they were independent, would wipe the effect out. The
# library notices, and says what to do.

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    lg.secular_rates(system, start, average_over="all")
print(caught[0].message)

# %%
# ``resonance`` names one slow combination of those two angles, which is then not averaged over. Here it is the mean
# longitude minus the Earth's angle of rotation, which is the geographic longitude below the satellite.

resonance, times = {"orbit": 1, "gravity_field": -1}, np.linspace(0, 10 * year, 400)
path = lg.propagate_mean(system, start, times, order=1, resonance=resonance, rtol=1e-7)
longitude = np.degrees(path.resonant_angle)

figure, axes = plt.subplots(layout="constrained")
axes.plot(times / year, longitude)
axes.set(xlabel="time (years)", ylabel="longitude (degrees east)", title="The satellite swings about 75° E")
plt.show()

# %%
# A forward pull raises the orbit, and a higher orbit is slower, so the satellite moves against the pull. It therefore
# swings about the ends of the equator's *short* axis, like a pendulum. That axis has two ends, so there are two stable
# longitudes. A satellite that is more than about 35 km from the geostationary radius drifts past both. The next picture
# shows the semi-major axis against the longitude, for this orbit and its neighbours.

lg.plot.phase_portrait(system, start, resonance=resonance)
plt.show()

# %%
# Check
# -----
#
# The pendulum's small swings have the frequency 6 n (radius/a) √J₂₂, where n is the mean motion, the radius is the
# Earth's, and J₂₂ is the unnormalised amplitude of the two harmonics. A swing of ±30° in longitude is one of ±60° in
# the pendulum's own angle, which takes 7.32% longer than a small swing.

j22 = np.sqrt(5 / 12) * np.hypot(cosines[2, 2], sines[2, 2])
expected = 1.0732 * 2 * np.pi / (6 * spin * radius / start.a * np.sqrt(j22))
found, _ = lg.frequencies(times, longitude, 3)
print(f"The period is {2 * np.pi / abs(found[1]) / year:.3f} years, and the pendulum's is {expected / year:.3f}.")
assert abs(2 * np.pi / abs(found[1]) / expected - 1) < 0.002

# %%
# Exercises
# ---------
#
# 1. How quickly does the semi-major axis change at the start? Use
#    ``lg.secular_rates(system, start, resonance=resonance)``.
# 2. What change of speed must the satellite's engine give in a year, to hold it there?
#
# Answers
# -------
#
# 1. It rises by 115 m a day.
# 2. A push Δv along the track changes the semi-major axis by 2Δv/n. To cancel its rate ȧ, the engine must supply the
#    mean acceleration nȧ/2, which adds up to 1.5 m/s in a year.
