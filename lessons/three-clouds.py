"""
Three clouds
============

**Where may a satellite be, 100 revolutions after it was last measured?**

Its position was known to 1 km, and its velocity to 1 m/s. The usual answer is a covariance matrix, carried along the
orbit by linear theory. But linear in which variables? This lesson carries one covariance in three descriptions of one
orbit, and compares each with the truth.
"""

# %%
# The true cloud
# --------------
# The units are those in which the Earth has μ = 1 and radius 1. We draw 300 possible starts, and integrate each of them
# under the Earth's oblateness, J₂.

import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import AlternateEquinoctial, Kepler, State
from gauges import Energy, Osculating

KILOMETRE, METRE_A_SECOND = 1 / 6378, 1 / 7905
system = lg.System(1, lg.J2(1.0826e-3, 1))
start = Kepler(a=1.15, e=0.03, i=1.1, raan=0.5, argp=1, mean_anomaly=0.3).to_state(1)
times = [100 * 2 * np.pi * 1.15**1.5]
sigmas = np.repeat([KILOMETRE, METRE_A_SECOND], 3)

starts = np.asarray(start.as_vector()) + sigmas * np.random.default_rng(0).normal(size=(300, 6))
truth = lg.propagate(system, State(starts[:, :3], starts[:, 3:]), times).state(-1)

# %%
# Three Gaussian clouds
# ---------------------
# ``propagate_covariance`` needs only the central orbit. The cloud that it describes is Gaussian in the variables that
# we choose: first the position and the velocity; then the elements of the osculating ellipse; and last the elements in
# the energy gauge, whose ellipse has the orbit's total energy. The set ``AlternateEquinoctial`` consists of the mean
# motion n, the mean longitude, and four elements for the shape and the orientation.

path = lg.propagate(system, start, times)
energy = lg.propagate_covariance(path, np.diag(sigmas**2), elements=AlternateEquinoctial, gauge=Energy())
clouds = {
    "Cartesian": energy.to(State),
    "osculating elements": energy.to(AlternateEquinoctial, Osculating()),
    "elements in the energy gauge": energy,
}

# %%
# Each panel shows samples of one cloud beside the true orbits, by how far they are ahead of the central orbit. The
# upper row shows the height above the central orbit's tangent. The Cartesian cloud is straight, and leaves the orbit.
# Both kinds of elements bend with it.
#
# The lower row shows an error that the upper row hides. It plots the osculating semi-major axis. Oblateness makes it
# oscillate by several kilometres twice in each revolution. A cloud that is Gaussian in osculating elements can only
# follow the tangent of that wave. In the energy gauge the semi-major axis is constant, so there is no wave to follow.
# Converting each sample to a position and a velocity then restores the wave exactly.

centre = path.state(-1)
r, v = np.asarray(centre.position), np.asarray(centre.velocity)
forwards = v / np.linalg.norm(v)
upwards = np.cross(forwards, np.cross(r, v)) / np.linalg.norm(np.cross(r, v))


def in_kilometres(states):
    """The distance ahead, the height above the tangent, and the excess of the osculating semi-major axis."""
    position, velocity = np.asarray(states.position), np.asarray(states.velocity)
    a = 1 / (2 / np.linalg.norm(position, axis=1) - (velocity**2).sum(axis=1))
    excess = a - 1 / (2 / np.linalg.norm(r) - v @ v)
    return np.array([(position - r) @ forwards, (position - r) @ upwards, excess]) / KILOMETRE


figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharex=True, sharey="row", layout="constrained")
squares, true = {}, in_kilometres(truth)
for column, (name, cloud) in zip(axes.T, clouds.items(), strict=True):
    squares[name], drawn = (cloud.distance(truth) ** 2).mean(), in_kilometres(cloud.sample(1000, seed=0))
    colour = "0.6" if name == "Cartesian" else lg.plot.gauge_style(cloud.gauge)["color"]
    for k, panel in enumerate(column, 1):
        panel.plot(drawn[0], drawn[k], ".", markersize=7, color=colour, label="samples of the covariance")
        panel.plot(true[0], true[k], ".", markersize=2, color="black", label="true orbits")
    column[0].set_title(f"{name}\nmean squared distance {squares[name]:.2g}")
    column[1].set(xlabel="ahead (km)", ylim=(-20, 20))
axes[0, 0].set_ylabel("above the tangent (km)")
axes[1, 0].set_ylabel("excess of the osculating a (km)")
axes[0, 0].legend(frameon=False, markerscale=2)
plt.show()

# %%
# Check
# -----
# The Mahalanobis distance counts the standard deviations between a state and the centre of a cloud, in all six
# dimensions. If the covariance describes the true orbits, the mean of their squared distances is 6. Only the energy
# gauge comes near.

assert squares["elements in the energy gauge"] < 30
assert squares["osculating elements"] > 1e5
assert squares["Cartesian"] > 1e12

# %%
# Exercises
# ---------
# 1. Set J₂ to zero. What becomes of the two clouds of elements?
# 2. After 10 revolutions, which clouds still describe the true orbits?
# 3. Why does even the cloud in the energy gauge not describe them exactly?
#
# Answers
# -------
# 1. They coincide, since the energy gauge then osculates. Both stay right for ever, because Kepler motion only adds nt
#    to the mean longitude, which is linear in the elements. A slight error remains from the start, where the covariance
#    is converted to elements as if that conversion were linear.
# 2. Only the one in the energy gauge does. In the order of the panels, the mean squared distances are about 3 × 10⁷, 30
#    and 6.
# 3. The gauge removes the periodic terms of n alone. The other elements keep theirs, of the size of J₂, and these curve
#    the cloud once it covers a good part of a revolution.
