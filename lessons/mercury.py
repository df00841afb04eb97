"""
A new Lagrangian, and Mercury's verdict
=======================================

**How strongly could gravity depend on the speed at which two bodies approach, before it showed in Mercury's orbit?**

This lesson follows the steps of a short paper. It writes down a Lagrangian, derives the precession of the perihelion as
a formula, and compares that with a measurement.
"""

# %%
# The Lagrangian
# --------------
# In Weber's electrodynamics the potential depends on the radial velocity ṙ. Its analogue for gravity adds
# ΔL = ε μṙ²/(c²r) to the Lagrangian of each unit of mass, where μ is the Sun's gravitational parameter, c is the speed
# of light, and ε is a number to be measured. The value that we give ε here does not enter the formula.

import jax.numpy as jnp
import numpy as np
import sympy
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler
from gauges import Canonical
from lagrange import symbolic
from lagrange.constants import AU, SPEED_OF_LIGHT, YEAR


def weber(r, v, t, epsilon, mu, c):
    return epsilon * mu * (r @ v) ** 2 / (c**2 * jnp.linalg.norm(r) ** 3)


sun = lg.bodies.SUN
system = lg.System(sun.mu, lg.Lagrangian(weber, epsilon=1, mu=sun.mu, c=SPEED_OF_LIGHT))

# %%
# The formula
# -----------
# ``secular_rates`` averages the planetary equations over one revolution, exactly in the eccentricity e. Only the
# argument of perihelion ω and the mean anomaly M drift.

formulas = symbolic.secular_rates(system)
print(formulas.perturbed)

# %%
# A Lagrangian that depends on the velocity has two natural gauges, the osculating and the canonical. Their elements
# differ, and so does the formula for M, because each gauge has its own mean semi-major axis. The precession of the
# perihelion can be measured, so it must be the same in both gauges, and it is.

canonical = symbolic.secular_rates(system, gauge=Canonical())
print("dM/dt - n, canonical gauge:", canonical.perturbed.mean_anomaly)
print("the difference in the rate of omega:", sympy.simplify(canonical.argp - formulas.argp))

# %%
# The bound
# ---------
# From ranging to the MESSENGER spacecraft, Park et al. (2017) attribute 42.9799″ a century of Mercury's precession to
# the Sun's relativistic field. We derive Einstein's prediction in the same way, and allow the new term to supply the
# difference, give or take 0.003″ a century. That allowance is our assumption, and the bound is proportional to it.

ARCSECONDS_A_CENTURY = np.radians(1 / 3600) / (100 * YEAR)
MEASURED, ALLOWANCE = 42.9799, 0.003
mercury = Kepler(a=0.38709927 * AU, e=0.20563593, i=0.06, raan=0, argp=0, mean_anomaly=0)

relativity = symbolic.secular_rates(lg.System(sun.mu, lg.Schwarzschild()))
einstein, slope = (float(x.argp.subs(x.values(mercury))) / ARCSECONDS_A_CENTURY for x in (relativity, formulas))
lowest, highest = sorted((MEASURED - einstein + side * ALLOWANCE) / slope for side in (-1, 1))
print(f"Einstein's term gives {einstein:.4f}″ a century, and the new term {slope:.4f}″ times epsilon.")
print(f"So epsilon lies between {lowest:.1e} and {highest:.1e}.")

# %%
# The left panel shows how the bound comes about. The right one compares the formula with the orbit itself: we integrate
# three revolutions with ε = 1, and follow the osculating perihelion. It swings within each revolution, and the formula
# gives the drift beneath the swings.

period = 2 * np.pi * np.sqrt(float(mercury.a) ** 3 / sun.mu)
times = np.linspace(0, 3 * period, 601)
argp = np.asarray(lg.propagate(system, mercury, times).to(Kepler).argp)
advance = np.degrees(argp - argp[0]) * 3600

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
epsilons = np.linspace(-4e-4, 4e-4, 2)
left.axhspan(MEASURED - ALLOWANCE, MEASURED + ALLOWANCE, color="0.88", label="measured")
left.plot(1e4 * epsilons, einstein + slope * epsilons, color="black", label="Einstein's term and the new one")
left.axvline(1e4 * lowest, color="tab:red", linestyle="--", label="the bound")
left.axvline(1e4 * highest, color="tab:red", linestyle="--")
left.set(xlabel="ε × 10⁴", ylabel="precession (″ a century)")
left.ticklabel_format(useOffset=False)
right.plot(times / YEAR, advance, color="0.6", linewidth=1, label="integrated")
right.plot(times / YEAR, slope * times / (100 * YEAR), color="black", label="formula")
right.set(xlabel="time (years)", ylabel="advance of the perihelion for ε = 1 (″)")
left.legend(loc="upper left", framealpha=1)
right.legend(loc="upper left", frameon=False)
plt.show()

# %%
# Check
# -----
# After whole revolutions the swings drop out, and the integration must agree with the formula. Einstein's angle is
# 6πμ/(c²p) in each revolution, where p = a(1 − e²). The new one is 2πεμ/(c²p), or ε/3 times as much.

assert abs(advance[-1] / (slope * times[-1] / (100 * YEAR)) - 1) < 1e-3
assert abs(slope / einstein - 1 / 3) < 1e-12

# %%
# Exercises
# ---------
# 1. Before Einstein, Weber's law was offered as the whole cause of the 43″ a century. Which ε would that take?
# 2. Replace ṙ² by v², as in Riemann's electrodynamics. How does the formula change?
# 3. Derive the precession under ``lg.forces.Yukawa``, a fifth force of finite range. What must you add to the call?
#
# Answers
# -------
# 1. It would take ε = 3. Both angles per revolution are proportional to 1/p, so no comparison of planets could tell
#    that law from Einstein's.
# 2. The precession doubles, so the bound on ε halves.
# 3. The exponential has no mean in closed form, so ask for a series in e, as with ``e_order=4``.
