"""An engine."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from elements.internal import norm
from lagrange_runtime import is_traced

from .._perturbations.base import Perturbation

_NEVER = 1e300


class Thrust(Perturbation):
    """A constant `acceleration`, from the time `start` to `stop`. Either may be None.

    Its components are in the system's own axes; or, with `axes` "RTN", radial, transverse and normal; or, with "TNW",
    along the velocity, inwards across it, and normal. Inertial thrust has the disturbing function a · r.
    """

    acceleration: Array
    start: Array
    stop: Array
    axes: str = eqx.field(static=True)

    name = "thrust"
    units: ClassVar = {"acceleration": "m/s2", "start": "s", "stop": "s"}

    def __init__(self, acceleration: Any, axes: str = "inertial", start: Any = None, stop: Any = None) -> None:
        if not isinstance(axes, str) or axes.casefold() not in ("inertial", "rtn", "tnw"):
            raise ValueError(f'axes must be "inertial", "RTN" or "TNW", not {axes!r}')
        self.acceleration, self.axes = self._checked("acceleration", acceleration, (3,)), axes.casefold()
        self.start = self._checked("start", -_NEVER if start is None else start)
        self.stop = self._checked("stop", _NEVER if stop is None else stop)
        if not is_traced(self.start, self.stop) and self.stop < self.start:
            raise ValueError(f"stop, {self.stop:g}, comes before start, {self.start:g}")

    @property
    def breakpoints(self) -> Array:
        return jnp.array([self.start, self.stop])

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        return self._burning(t) @ r if self.axes == "inertial" else jnp.zeros(())

    def force(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        if self.axes == "inertial":
            return jnp.zeros(3)
        first, normal = (vector / norm(vector) for vector in (r if self.axes == "rtn" else v, jnp.cross(r, v)))
        return self._burning(t) @ jnp.array([first, jnp.cross(normal, first), normal])

    def _burning(self, t: Array) -> Array:
        return jnp.where((self.start <= t) & (t < self.stop), self.acceleration, 0.0)
