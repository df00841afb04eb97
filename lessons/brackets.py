r"""
Brackets
========

**Where do the planetary equations come from?**

A conic has a position f(C) and a velocity g(C), which are functions of the six elements C. Let a disturbing function R
add the force ∇R. We ask that the elements change so that f stays on the true path with the velocity g, and so that g
takes up the extra force. These six conditions are linear in the extra rates δ of the elements. Lagrange combined them
into

.. math:: \sum_j [C_n, C_j]\,\delta_j = \frac{\partial R}{\partial C_n},

where the *Lagrange bracket* of two elements is

.. math:: [C_n, C_j] = \frac{\partial f}{\partial C_n} \cdot \frac{\partial g}{\partial C_j}
   - \frac{\partial g}{\partial C_n} \cdot \frac{\partial f}{\partial C_j}.

The brackets depend only on the geometry of the conic, and not on the force. Here they are for Kepler's elements, on an
orbit with μ = a = 1, e = 0.3 and i = 40°.
"""

# %%
import jax
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg
from elements import Delaunay, Kepler, Poincare


def draw(brackets, names, title):
    _, axes = plt.subplots(figsize=(4.6, 4.6), layout="constrained")
    axes.imshow(brackets, cmap="PuOr", vmin=-2, vmax=2)
    for row, column in np.argwhere(abs(brackets) > 1e-9):
        axes.text(column, row, f"{brackets[row, column]:.2f}", ha="center", va="center")
    axes.set(title=title, xticks=range(6), yticks=range(6), xticklabels=names, yticklabels=names)
    plt.show()


x = Kepler(a=1, e=0.3, i=np.radians(40), raan=0, argp=np.radians(60), mean_anomaly=0)
brackets = np.asarray(lg.lagrange_brackets(x, mu=1))
draw(brackets, ["a", "e", "i", "Ω", "ω", "M"], "The brackets [row, column] of Kepler's elements")

# %%
# Only six pairs are not zero, and each joins one of a, e and i to an angle. None depends on the place along the orbit.
#
# Now solve the equations for a very oblate planet. We write R as a function of the six elements, and ``jax.jacfwd``
# gives its exact derivatives with respect to them.

j2, radius = 0.05, 0.5


def disturbing_function(vector):
    r = x.with_vector(vector).to_state(1).position
    return j2 * radius**2 * (1 - 3 * r[2] ** 2 / (r @ r)) / (2 * (r @ r) ** 1.5)


delta = np.linalg.solve(brackets, jax.jit(jax.jacfwd(disturbing_function))(x.as_vector()))
for name, rate in zip(Kepler.field_names(), delta, strict=True):
    print(f"extra rate of {name}: {rate:.4f}")

# %%
# Check
# -----
#
# With μ = a = 1, the textbooks have [M, a] = 1/2, [ω, e] = −e/η and [Ω, i] = −η sin i, where η = √(1 − e²). Our rates
# must also be those of ``lg.rates``, which takes a quicker route through Gauss's equations.

eta = np.sqrt(1 - x.e**2)
np.testing.assert_allclose(brackets[[5, 4, 3], [0, 1, 2]], [0.5, -x.e / eta, -eta * np.sin(x.i)], rtol=1e-12)
rates = lg.rates(lg.System(1, lg.J2(j2, radius)), x)
np.testing.assert_allclose(delta, rates.perturbed.as_vector(), rtol=1e-10)

# %%
# Exercises
# ---------
#
# 1. Draw the brackets of Delaunay's elements, ``x.to(Delaunay, 1)``. What do the planetary equations become?
# 2. Let e go to zero, and watch the determinant of Kepler's brackets. What does it mean for the rates? Try the set
#    ``Poincare`` too.
#
# Answers
# -------
#
# 1. Each angle has the bracket 1 with its own momentum, and 0 with everything else. So the equations separate into
#    pairs such as δL = ∂R/∂l and δl = −∂R/∂L. These are Hamilton's equations, with the perturbation −R.

draw(np.asarray(lg.lagrange_brackets(x.to(Delaunay, 1), mu=1)), [*"LGHlgh"], "The brackets of Delaunay's elements")

# %%
# 2. The determinant is (e sin i/2)², so the equations cannot be solved on a circle, and the rates of ω and M grow as
#    1/e near one. The fault lies in the elements, for a circle has no pericentre. Poincaré's elements are canonical and
#    regular there, and their determinant stays 1.

for e in (0.1, 0.01, 0.001):
    near_circle = Kepler(a=1, e=e, i=x.i, raan=0, argp=1, mean_anomaly=0)
    kepler, poincare = (np.linalg.det(lg.lagrange_brackets(y, 1)) for y in (near_circle, near_circle.to(Poincare, 1)))
    print(f"e = {e}: Kepler {kepler:.1e}, Poincaré {poincare:.3f}")
