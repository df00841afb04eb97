"""The Earth's gravity field, turning with the real Earth."""

from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import is_traced

from .._files.gravity import GravityModel
from .._perturbations.base import Perturbation
from .._perturbations.cycle import Cycle, Passing
from .._perturbations.harmonics import HIGHEST_DEGREE, exterior_series
from ..bodies import EARTH
from ..constants import YEAR
from ..sky import EarthRotation
from ..sky._tables import ROTATION_RATE
from ..sky._time import as_time


class EarthField(Perturbation):
    """The gravity field of the turning Earth, from a `GravityModel`, with its trends and its periodic terms.

    It has the terms from degree 1 to `degree`. The axes are the GCRS, and the time is in seconds from `epoch`. The
    system's μ should be that of the model.
    """

    coefficients: Array
    """The static part at the epoch; then, if there are any, the trend, and the cosine and the sine of each period."""
    frequencies: Array
    validity: Any
    radius: Array
    rotation: EarthRotation

    name = "gravity_field"
    _is_intricate = True

    def __init__(self, model: GravityModel, epoch: Any, degree: int = 20) -> None:
        if not isinstance(model, GravityModel):
            raise ValueError(f"model must be a GravityModel, as io.read_gravity returns, not {model!r:.60}")
        if isinstance(degree, bool) or not (isinstance(degree, int | np.integer) and 0 <= degree <= HIGHEST_DEGREE):
            raise ValueError(f"degree must be a whole number from 0 to {HIGHEST_DEGREE}, not {degree!r}")
        series, periods, years = model.series(as_time(epoch), degree)
        series[..., 0, 0] = 0
        self.coefficients, self.frequencies = jnp.asarray(series), jnp.asarray(2 * np.pi / periods)
        self.validity, self.radius = np.clip(years, -1e6, 1e6) * YEAR, jnp.asarray(model.radius, float)
        self.rotation = EarthRotation(epoch)

    def prepare(self, t_min: float, t_max: float) -> Self:
        if not is_traced(self.validity) and (t_min < self.validity[0] or t_max > self.validity[1]):
            first, last = self.validity
            raise ValueError(
                f"the model's time-variable terms hold from t = {first:g} to {last:g}: beyond that, use a later epoch"
            )
        rotation = self.rotation.prepare(t_min, t_max)
        return self if rotation is self.rotation else eqx.tree_at(lambda own: own.rotation, self, rotation)

    def disturbing_function(self, r: Array, t: Array, mu: Array) -> Array:
        phases = self.frequencies * (t / YEAR)
        factors = jnp.hstack([1, t / YEAR, jnp.column_stack([jnp.cos(phases), jnp.sin(phases)]).ravel()])
        parts = exterior_series(self.coefficients, self.rotation.to_body(r, t) / self.radius)
        return mu / self.radius * (parts @ factors[: len(parts)])

    def _period(self, mu: Array) -> Array:
        return 2 * np.pi / EARTH.rotation_rate

    def _cycle(self, mu: Array, t_min: Any, t_max: Any) -> Cycle:
        return _Turning(ROTATION_RATE, 0.0, self.rotation)

    def _at_pose(self, pose: Array, t: Array) -> Perturbation:
        return self._replace(rotation=_PassingAxes(*pose.reshape(2, 3, 3), t))


class _Turning(Cycle):
    """The phase is the Earth rotation angle. The pose is the matrix of the Earth's axes, and its rate of change."""

    rotation: EarthRotation

    size = 18

    def angle(self, t: Array) -> Array:
        return self.rotation.angle(t)

    def pose(self, angle: Array, t: Array) -> Array:
        return jnp.array(jax.jvp(lambda angle: self.rotation.matrix(t, angle), (angle,), (self.rate,))).ravel()


class _PassingAxes(Passing):
    def to_body(self, vector: Array, t: Array) -> Array:
        return self(t) @ vector
