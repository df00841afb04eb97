# %% [markdown]
# # Brackets
#
# **Where do the planetary equations come from?**
#
# A conic has a position f(C) and a velocity g(C), both functions of six elements. Ask that the elements change so that
# f stays on the true path with the velocity g, and that g takes up the force ∇R. These six conditions are linear in the
# extra rates δ, and Lagrange combined them into
#
# $$\sum_j [C_n, C_j]\,\delta_j = \frac{\partial R}{\partial C_n}, \qquad
# [C_n, C_j] = \partial_n f \cdot \partial_j g - \partial_n g \cdot \partial_j f.$$

# %%
import jax
import numpy as np
from matplotlib import pyplot as plt

import lagrange as lg

example = lg.io.load_example("brackets")
x, names = example.initial, ["a", "e", "i", "Ω", "ω", "M"]
brackets = lg.lagrange_brackets(x, mu=1)

figure, axes = plt.subplots(layout="constrained")
figure.colorbar(axes.imshow(brackets, cmap="PuOr", vmin=-0.7, vmax=0.7))
axes.set(title="Lagrange's brackets of Kepler's elements", xticks=range(6), yticks=range(6))
axes.set(xticklabels=names, yticklabels=names)
plt.show()

# %% [markdown]
# Only six pairs are not zero, and each joins one of a, e and i to an angle. None depends on the place along the orbit.
#
# ## Check
#
# With μ = a = 1, the textbooks have [M, a] = 1/2, [ω, e] = −e/η and [Ω, i] = −η sin i, where η = √(1 − e²).

# %%
eta = np.sqrt(1 - x.e**2)
np.testing.assert_allclose(brackets[[5, 4, 3], [0, 1, 2]], [0.5, -x.e / eta, -eta * np.sin(x.i)], rtol=1e-12)

# %% [markdown]
# Now solve the equations for an oblate planet. The result is what `lg.rates` gives, by a quicker route.


# %%
def disturbing_function(vector):
    r = x.with_vector(vector).to_state(1).position
    return 0.05 * 0.5**2 * (1 - 3 * r[2] ** 2 / (r @ r)) / (2 * (r @ r) ** 1.5)


delta = np.linalg.solve(brackets, jax.jit(jax.jacfwd(disturbing_function))(x.as_vector()))
np.testing.assert_allclose(delta, lg.rates(example.system, x).perturbed.as_vector(), rtol=1e-10)

# %% [markdown]
# ## Exercise
#
# Draw the brackets of `x.to(Delaunay, 1)`. What do the planetary equations become? Then let e go to zero in Kepler's
# set, and watch the determinant. Which set has no such trouble?
