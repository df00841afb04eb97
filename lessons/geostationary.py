"""
A geostationary satellite, left alone
=====================================

**Does a geostationary satellite stay over its place on the equator?**

The Earth's equator is not a circle: its radius varies by about 70 m. A low satellite passes over every longitude, and
the pulls cancel. A geostationary one hangs over the same bulge for years, and they add up. That is a resonance.
"""

# %%
# The field has only the two coefficients of degree and order 2, and turns once in a sidereal day. The satellite starts
# at rest over 105° E.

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
# Averaging over the orbit and over the day apart would wipe the effect out. The library notices, and says what to do.

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    lg.secular_rates(system, start, average_over="all")
print(caught[0].message)

# %%
# ``resonance`` keeps one slow combination of the phases: here the mean longitude minus the Earth's angle of rotation,
# which is the geographic longitude below the satellite.

resonance, times = {"orbit": 1, "gravity_field": -1}, np.linspace(0, 10 * year, 400)
path = lg.propagate_mean(system, start, times, order=1, resonance=resonance, rtol=1e-7)
longitude = np.degrees(path.resonant_angle)

figure, axes = plt.subplots(layout="constrained")
axes.plot(times / year, longitude)
axes.set(xlabel="time (years)", ylabel="longitude (degrees east)", title="The satellite swings about 75° E")
plt.show()

# %%
# A forward pull raises the orbit, and a higher orbit is slower, so the satellite moves against the pull. It therefore
# swings about the ends of the equator's *short* axis, like a pendulum. There are two such wells, and a satellite that
# is more than about 35 km from the resonant radius drifts past both.

lg.plot.phase_portrait(system, start, resonance=resonance)
plt.show()

# %%
# Check
# -----
#
# The pendulum's small swings have the frequency 6 n (radius/a) √J₂₂, where J₂₂ is the unnormalised size of the two
# coefficients. A swing of ±30° in longitude is one of ±60° in the pendulum's own angle, which takes 7.32% longer.

j22 = np.sqrt(5 / 12) * np.hypot(cosines[2, 2], sines[2, 2])
expected = 1.0732 * 2 * np.pi / (6 * spin * radius / start.a * np.sqrt(j22))
found, _ = lg.frequencies(times, longitude, 3)
print(f"The period is {2 * np.pi / abs(found[1]) / year:.3f} years, and the pendulum's is {expected / year:.3f}.")
assert abs(2 * np.pi / abs(found[1]) / expected - 1) < 0.002

# %%
# Exercises
# ---------
#
# 1. How quickly does a change at the start? Use ``lg.secular_rates(system, start, resonance=resonance)``.
# 2. What change of speed must the satellite's engine give in a year, to hold it there?
#
# Answers
# -------
#
# 1. It rises by 115 m a day.
# 2. A push Δv along the track changes a by 2Δv/n, so it takes n ȧ/2 for a year, which is 1.5 m/s.
