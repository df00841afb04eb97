"""Random orbits, perturbations and gauges, in units where μ and a are near 1."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import Kepler
from gauges import Custom

from .. import DisturbingFunction, Force, Hamiltonian, Lagrangian, Perturbation

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError('lagrange.testing needs Hypothesis: in the clone, run pip install ".[testing]"') from error

Range = tuple[float, float]


def orbits(*, a: Range = (0.8, 2.0), e: Range = (0.1, 0.6), i: Range = (0.2, 2.9)) -> st.SearchStrategy[Kepler]:
    """Return a Hypothesis strategy that draws `Kepler` elements, with a, e and i in the given ranges.

    The default ranges avoid the singularities of every set. If e > 1 is drawn, a is made negative.
    """

    def build(a: float, e: float, i: float, angles: np.ndarray) -> Kepler:
        return Kepler(a if e < 1 else -a, e, i, *angles)

    return st.builds(build, _numbers(*a), _numbers(*e).filter(lambda e: e != 1), _numbers(*i), _vectors(math.pi))


def perturbations(strength: float = 3e-3, *, hamiltonian: bool = False) -> st.SearchStrategy[Perturbation]:
    """Return a Hypothesis strategy that draws sums of a force, a disturbing function and a Lagrangian.

    All depend on the time, and the Lagrangian is nonlinear in the velocity. With `hamiltonian`, a Hamiltonian that is
    nonlinear in the momentum is added, which takes longer to compile.
    """

    def build(k: np.ndarray, pole: np.ndarray, w: np.ndarray, c: np.ndarray) -> Perturbation:
        total = Force(_force, k=k) + DisturbingFunction(_tide, pole=pole) + Lagrangian(_lagrangian, w=w, c=c)
        return total + Hamiltonian(_hamiltonian, w=k, c=c) if hamiltonian else total

    return st.builds(build, *[_vectors(strength)] * 4)


def custom_gauges(strength: float = 1e-2) -> st.SearchStrategy[Custom]:
    """Return a Hypothesis strategy that draws admissible gauges, which depend on r, on t, and nonlinearly on g."""
    return st.builds(lambda w, c: Custom(_phi, name="random", w=w, c=c), _vectors(strength), _vectors(strength))


def _numbers(low: float, high: float) -> st.SearchStrategy[float]:
    return st.floats(low, high, allow_subnormal=False)


def _vectors(size: float) -> st.SearchStrategy[np.ndarray]:
    return st.tuples(*[_numbers(-size, size)] * 3).map(np.array)


def _force(r: Array, v: Array, t: Array, k: Array) -> Array:
    return k * v + jnp.cross(k, r) * jnp.cos(t / 2)


def _tide(r: Array, t: Array, pole: Array) -> Array:
    return pole @ r * r[2] * (1 + jnp.sin(t) / 2) / (1 + r @ r)


def _lagrangian(r: Array, v: Array, t: Array, w: Array, c: Array) -> Array:
    return v @ jnp.cross(w, r) * jnp.cos(t / 3) + (c @ v**2) * (v @ v) / (4 + r @ r)


def _hamiltonian(r: Array, p: Array, t: Array, w: Array, c: Array) -> Array:
    return w @ p * (r @ p) * jnp.cos(t / 4) + c @ p**3 / 4


def _phi(r: Array, g: Array, t: Array, w: Array, c: Array) -> Array:
    return jnp.cross(w, r) * jnp.sin(t + 1) + c * g * (r @ g) / (1 + r @ r) + jnp.cross(c, g)
