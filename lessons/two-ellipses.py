"""
Two ellipses
============

**Does a path tell you its ellipse?**

Two equal ellipses share a focus, and turn about it at different rates. A body sits where they cross. To one astronomer
it moves forwards along the first ellipse, and to another it moves backwards along the second. Who is right?

The bundled example supplies the force that holds the body at the crossing, and a gauge for each astronomer. Both
ellipses have a = 1 and e = 0.4, in units with μ = 1. They turn at 0.35 and 1.15 radians per unit of time.
"""

# %%
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Kepler, State
from gauges import Custom

example = lg.io.load_example("two-ellipses")
first, second, osculating = example.gauges
path = example.propagate()
lg.plot.conics(path, index=150, gauges=example.gauges)
plt.show()

# %%
# Both are right. Six elements follow three coordinates, so three functions are left to choose. They are the components
# of the *gauge* Φ, in v = g + Φ. Here v is the true velocity, g is the velocity along the conic, and Φ is what the
# conic's own change adds. Only the osculating conic has Φ = 0, so only it is tangent to the path.
#
# That does not make it the best description. Compare the sizes and the shapes of the three conics as the body moves.


def draw(gauges):
    _, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
    for gauge, width in zip(gauges, [5, 2, 2], strict=False):
        x, style = path.to(Kepler, gauge), lg.plot.gauge_style(gauge) | {"linewidth": width}
        left.plot(path.times, x.a, **style)
        right.plot(path.times, x.e, label=gauge.name, **style)
    left.set(xlabel="time", ylabel="semi-major axis a")
    right.set(xlabel="time", ylabel="eccentricity e")
    plt.gcf().legend(loc="outside upper center", ncols=3, frameon=False)
    plt.show()


draw(example.gauges)

# %%
# Each astronomer's ellipse is rigid, while the osculating conic swells and shrinks. It is the least simple of the
# three. To watch all three move, run ``lagrange explore --example two-ellipses``.
#
# Check
# -----
#
# The eccentricity vector points to the pericentre, and has the length e. In each astronomer's gauge it must keep the
# length 0.4, and turn at that ellipse's own rate. We write its x and y components as one complex number.

for gauge, rate in ((first, 0.35), (second, 1.15)):
    conic = path.to(State, gauge)
    r, g = np.asarray(conic.position), np.asarray(conic.velocity)
    eccentricity = np.cross(g, np.cross(r, g)) - r / np.linalg.norm(r, axis=1, keepdims=True)
    np.testing.assert_allclose(eccentricity @ [1, 1j, 0], 0.4 * np.exp(1j * rate * path.times), atol=1e-7)

# %%
# Exercises
# ---------
#
# 1. Both ellipses start with their pericentres on the x axis. At what rate does the body go round the focus?
# 2. A third astronomer wants a conic whose velocity is 1.1 times the true one. ``Custom(fn)`` makes a gauge from a
#    function ``fn(r, g, t)`` that returns Φ. Write her gauge, and draw her a and e. Is her conic tangent to the path?
#
# Answers
# -------
#
# 1. By symmetry, the crossing lies midway between the two pericentres. So the body goes round at the mean of the two
#    rates, which is 0.75.

longitude = np.unwrap(np.arctan2(path.position[:, 1], path.position[:, 0]))
print(f"the body goes round at {longitude[-1] / path.times[-1]:.4f} radians per unit of time")

# %%
# 2. With g = 1.1 v, the gauge is Φ = v − g = −g/11. Her conic is tangent to the path, because g is parallel to v. But
#    it does not osculate, because a body on it would have the wrong speed. Its a and e are not constant.

draw([first, osculating, Custom(lambda r, g, t: -g / 11, name="third astronomer")])
