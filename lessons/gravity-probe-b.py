# %% [markdown]
# # Gravity Probe B
#
# **How can one gyroscope measure two effects?**
#
# Moving through curved space, a spin turns about the normal of its orbit: the geodetic precession. The Earth's rotation
# turns it too, on a polar orbit about the Earth's axis: frame dragging. The mission chose a polar orbit, so that the
# two drifts are at right angles.

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from lagrange import gyroscope
from lagrange.constants import DAY, SPEED_OF_LIGHT, YEAR, G

example = lg.io.load_example("gravity-probe-b")
earth, path = example.body, example.propagate()
spin = gyroscope.transport(earth, path, [1, 0, 0])

MAS = np.radians(1 / 3.6e6)
normal = np.cross(path.position[0], path.velocity[0])
angles = {
    "geodetic, about the orbit's normal": spin.geodetic @ normal / np.linalg.norm(normal),
    "frame dragging, about the Earth's axis": spin.lense_thirring[:, 2],
}
figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for axes, (title, angle) in zip(panels, angles.items(), strict=True):
    axes.plot(path.times / DAY, angle / MAS, color="#0072B2")
    axes.set(title=title, xlabel="time (d)", ylabel="angle (mas)")
plt.show()

# %% [markdown]
# Mind the scales: one effect is 160 times the other. These are physical angles, and the same in every gauge.
#
# ## Check
#
# On a circular polar orbit about a sphere, the rates are (3/2) μn/(c²a) and GS/(2c²a³). The Earth's flattening changes
# each by about a part in a thousand.

# %%
a = 7028e3
rates = np.array([1.5 * earth.mu**1.5 / a**2.5, G * earth.spin[2] / (2 * a**3)]) / SPEED_OF_LIGHT**2
np.testing.assert_allclose([angle[-1] for angle in angles.values()], rates * YEAR, rtol=2e-3)

# %% [markdown]
# ## Exercise
#
# The mission measured 6601.8 ± 18.3 mas/yr. Pass `gamma=` to `transport`, and find the range of γ that this allows.
# Why would an equatorial orbit have been useless for frame dragging? `lagrange gyroscope --example gravity-probe-b`
# gives the whole budget.
