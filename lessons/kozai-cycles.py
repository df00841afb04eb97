"""
Kozai cycles
============

**Can a distant companion make a circular orbit plunge towards its star?**

A planet circles its star at 1 au, and a second star circles both at 25 au. The companion's tide is feeble, but it acts
for thousands of revolutions. We average over both orbits, so that only this slow action is left.
"""

# %%
# The units are the astronomical unit and the year, in which a star like the Sun has μ = 4π². The planet starts almost
# circular, and inclined by 65° to the companion's orbit. ``average_over`` names the term whose period is averaged over,
# besides the planet's own.

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler

mu = 4 * np.pi**2
system = lg.System(mu, lg.ThirdBody(mu, Kepler(25, 0, 0, 0, 0, 0), name="companion"))
start = Kepler(a=1, e=0.01, i=np.radians(65), raan=0, argp=np.pi / 2, mean_anomaly=0)
years = np.linspace(0, 23_000, 600)
path = lg.propagate_mean(system, start, years, order=1, average_over=["companion"], rtol=1e-6)
mean = path.mean_to(Kepler)

figure, (upper, lower) = plt.subplots(2, sharex=True, layout="constrained")
upper.plot(years, mean.e)
upper.set(ylabel="eccentricity e", title="The eccentricity rises as the inclination falls")
lower.plot(years, np.degrees(mean.i))
lower.set(ylabel="inclination i (degrees)", xlabel="time (years)")
plt.show()
print(f"e reaches {mean.e.max():.3f} after {years[np.argmax(mean.e)]:.0f} years.")
print(f"The neglected orders would change the rates by about {path.error:.1%}.")

# %%
# Averaged over its orbit, the companion is a ring. A ring does no work on average, so the semi-major axis a is
# constant. It exerts no torque about its axis, so √(1 − e²) cos i is constant too. That leaves one degree of freedom, e
# and the argument of pericentre ω, and the whole motion fits into one picture, the *phase portrait*. The circular orbit
# is unstable: the planet is carried away from it, to a high e, and around a fixed point at ω = 90°.

lg.plot.phase_portrait(system, mean[0], average_over=["companion"])
plt.show()

# %%
# Check
# -----
#
# For a very distant companion, an orbit that starts circular, at the inclination i, reaches e = √(1 − (5/3) cos²i)
# (Lidov 1962; Kozai 1962).

assert abs(mean.e.max() - np.sqrt(1 - 5 / 3 * np.cos(start.i) ** 2)) < 0.005
assert np.ptp(np.sqrt(1 - mean.e**2) * np.cos(mean.i)) < 1e-4

# %%
# Exercises
# ---------
#
# 1. Below which inclination does a circular orbit stay circular? Draw the phase portrait at 35°.
# 2. Relativity turns the pericentre too. Add ``lg.Schwarzschild(c=1360)``, which makes light about
#    46 times too slow. How high does e rise now?
#
# Answers
# -------
#
# 1. The square root in the check is real only if cos²i ≤ 3/5, so a circular orbit stays circular below 39.2°. At 35°
#    the fixed points are gone, and ω circulates.
# 2. It rises to about 0.54. The extra turning carries ω past the angles at which the tide raises e, before it has done
#    much.
