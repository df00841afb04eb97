"""The first post-Newtonian terms of a test body."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import State
from elements.internal import norm
from lagrange_runtime import as_array

from .. import constants
from .base import Perturbation


class LenseThirring(Perturbation):
    """Frame dragging by the spin of the central body, with the Lagrangian ΔL = −(1 + γ) G spin · (r × v)/(c² r³).

    `spin` is the central body's whole angular momentum vector, in kg m²/s if the units are SI. It is neither the rate
    of rotation nor the angular momentum per unit mass. Eddington's parameter γ is 1 in general relativity. In units
    other than SI, give Newton's constant `G` and the speed of light `c` too.
    """

    spin: Array
    gamma: Array
    G: Array
    c: Array

    name = "lense_thirring"
    units: ClassVar = {"spin": "kg m2/s", "gamma": "", "G": "m3/(kg s2)", "c": "m/s"}

    def __init__(self, spin: Any, gamma: Any = 1, *, G: Any = constants.G, c: Any = constants.SPEED_OF_LIGHT) -> None:
        self.spin = as_array(spin, "spin (the angular momentum vector)", unit=self.units["spin"], shape=(3,))
        self.gamma = self._checked("gamma", gamma)
        self.G = self._positive("G", G)
        self.c = self._positive("c", c)

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        return -((1 + self.gamma) * self.G / self.c**2 * self.spin) @ jnp.cross(r, v) * (1 / norm(r)) ** 3


class Schwarzschild(Perturbation):
    """Relativity about a mass at rest, to the first post-Newtonian order.

    In isotropic coordinates, the Lagrangian gains ΔL = [v⁴/8 + (γ + ½) μv²/r − (β − ½) μ²/r²]/c². Eddington's
    parameters γ and β are both 1 in general relativity. In units other than SI, give the speed of light `c`. The terms
    of order 1/c⁴ are missing, so there is a warning when μ/(c² r) exceeds 0.01 at the pericentre.
    """

    gamma: Array
    beta: Array
    c: Array

    name = "schwarzschild"
    units: ClassVar = {"gamma": "", "beta": "", "c": "m/s"}

    def __init__(self, gamma: Any = 1, beta: Any = 1, *, c: Any = constants.SPEED_OF_LIGHT) -> None:
        self.gamma = self._checked("gamma", gamma)
        self.beta = self._checked("beta", beta)
        self.c = self._positive("c", c)

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        potential, v_squared = mu * (1 / norm(r)), v @ v
        terms = v_squared**2 / 8 + (self.gamma + 0.5) * potential * v_squared - (self.beta - 0.5) * potential**2
        return terms * (1 / self.c**2)

    def concern(self, states: State, mu: Array) -> str | None:
        r, v = np.asarray(states.position), np.asarray(states.velocity)
        p = (np.cross(r, v) ** 2).sum(axis=-1) / float(mu)
        inverse_a = 2 / np.linalg.norm(r, axis=-1) - (v**2).sum(axis=-1) / float(mu)
        pericentre = np.min(p / (1 + np.sqrt(np.maximum(1 - p * inverse_a, 0))))
        gravitational_radius = float(mu) / float(self.c) ** 2
        if not gravitational_radius > 0.01 * pericentre:
            return None
        return (
            f"the pericentre, {pericentre:.4g}, is only {pericentre / gravitational_radius:.3g} times μ/c². The "
            "Schwarzschild term is of first post-Newtonian order, and is valid while μ/(c² r) < 0.01. Check that c is "
            "in the units of mu."
        )
