"""
Larmor precession
=================

**What does a magnetic field do to a Kepler orbit?**

On a Kepler orbit the tip of the velocity traces a circle. The centre of that circle is Hamilton's vector u, which is a
constant of the motion. Together with the angular momentum L it fixes the orbit, so we need only ask how a perturbation
moves these two vectors.

Give the body a charge, and add a uniform magnetic field along z. The force per unit mass is v × b, where b is the field
times the charge divided by the mass. We take μ = a = 1 and a strong field, b = 0.2, and follow ten revolutions.
"""

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import HamiltonVectors, Kepler
from gauges import Canonical, Osculating

b, times = 0.2, np.linspace(0, 63, 1500)
start = Kepler(a=1, e=0.5, i=np.radians(20), raan=0, argp=0, mean_anomaly=0)
field = lg.UniformMagneticField([0, 0, b])
path = lg.propagate(lg.System(1, field), start, times)

figure, axes = plt.subplots(figsize=(5.5, 5.5), layout="constrained")
for gauge in (Osculating(), Canonical()):
    u = path.to(HamiltonVectors, gauge).u
    axes.plot(u[:, 0], u[:, 1], label=f"{gauge.name} gauge", **lg.plot.gauge_style(gauge))
axes.set(aspect="equal", xlabel="$u_x$", ylabel="$u_y$", title="The tip of Hamilton's vector, seen along the field")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
plt.show()

# %%
# In the osculating gauge, u is built from the velocity, and it makes a loop in every revolution. In the canonical gauge
# it is built from the momentum p = v + b × r/2, and it turns almost steadily.
#
# The Hamiltonian shows why. The field adds ΔH = −b · L/2 + (b × r)²/8 to it. The first term rotates everything about
# the field at the rate −b/2, which is Larmor's theorem. The second term is a weak spring that pulls towards the z axis.
#
# Check
# -----
#
# Cancel the spring with a disturbing function. Larmor's theorem must then be exact, however strong the field. We write
# the x and y components of each vector as one complex number, so that a rotation is a factor exp(−ibt/2).

no_spring = lg.DisturbingFunction(lambda r, t: b**2 * (r[0] ** 2 + r[1] ** 2) / 8)
exact = lg.System(1, field + no_spring)
vectors = lg.propagate(exact, start, times, elements=HamiltonVectors, gauge=Canonical()).elements
for vector in (vectors.L, vectors.u):
    across = np.asarray(vector) @ [1, 1j, 0]
    np.testing.assert_allclose(across, across[0] * np.exp(-0.5j * b * times), atol=1e-9)

# %%
# Exercises
# ---------
#
# 1. Leave the spring in, and measure by what angle the canonical u departs from Larmor's rotation at the end of the
#    run. Use b = 0.04, and then halve it. By what factor do you expect the angle to change?
# 2. Which of the two gauges has a constant semi-major axis, and why?
#
# Answers
# -------
#
# 1. The spring is of second order in b, so the angle should fall by a factor of about four.

for weak in (0.04, 0.02):
    run = lg.propagate(lg.System(1, lg.UniformMagneticField([0, 0, weak])), start, times)
    across = np.asarray(run.to(HamiltonVectors, Canonical()).u) @ [1, 1j, 0]
    departure = np.angle(across[-1] / across[0] * np.exp(0.5j * weak * times[-1]))
    print(f"b = {weak}: u departs by {np.degrees(departure):.3f}°")

# %%
# 2. It is constant in the osculating gauge. A magnetic force does no work, so v²/2 − μ/r is constant, and that is the
#    energy of the osculating conic. The canonical conic trades energy with the spring.

for gauge in (Osculating(), Canonical()):
    print(f"{gauge.name}: a varies by {np.ptp(path.to(Kepler, gauge).a):.4f}")
