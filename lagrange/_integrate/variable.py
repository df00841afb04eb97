"""The independent variable of a segment: the time, or an angle θ that follows the body round its orbit.

A set's phase is the angle that places the body on its conic. Stepping in it takes Kepler's motion out of the iteration,
and the time then takes the phase's row among the unknowns. A true longitude is θ itself. A mean anomaly or longitude is
made the function of θ that Kepler's equation gives on the ellipse at the start of the segment. That function need not
stay true: it only spaces the nodes, closely at the pericentre, and the set's own equations give all the rates.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from elements.internal import rotate
from lagrange_runtime import Module

from .problem import Point, Problem
from .survey import phase_rate


def may_use_angle(problem: Problem, x: Any) -> bool:
    """Whether any segment of this problem may be stepped in angle.

    Where nothing varies along the orbit, a uniform phase is a straight line in time, and needs no other variable.
    """
    return bool(x._phase_field()) and (x._fast_angle_is_true or not problem.skips_revolutions)


class Variable(Module):
    """The independent variable of one segment, which advances by `step` as the node runs from 0 to 1.

    `by_angle` says whether it is the angle θ. It is None where the variable can only be the time.
    """

    point: Point
    mu: Array
    t0: Array
    by_angle: Array | None
    step: Array

    @property
    def is_angle(self) -> Array:
        return jnp.array(False) if self.by_angle is None else self.by_angle

    @property
    def clock(self) -> Array:
        """Which row of the unknowns holds the time, if any does."""
        return self.is_angle & self.point.x._mask(self.point.x._phase_field())

    def place(self, node: Array, unknowns: Array) -> tuple[Array, Array]:
        """The changes of the coordinates at a node, and the time since the start of the segment."""
        travelled = self.step * node
        if self.by_angle is None:
            return unknowns, travelled
        time = jnp.where(self.by_angle, self._in_phase_row(unknowns), travelled)
        if not self.point.x._fast_angle_is_true:
            hidden = self._hidden_phase(unknowns, time) - self._hidden_phase(jnp.zeros_like(unknowns), 0.0)
            travelled = travelled - (self._centre(travelled) - self._centre(0.0)) - hidden
        return jnp.where(self.clock, travelled, unknowns), time

    def slopes(self, node: Array, x: Any, t: Array, rates: Array) -> Array:
        """The derivatives of the unknowns with respect to the node, from the rates of the coordinates there."""
        if self.by_angle is None:
            return self.step * rates
        scale = self.step * jnp.where(
            self.by_angle, self._stretch(self.step * node) / phase_rate(x, self.mu, t, rates), 1.0
        )
        return jnp.where(self.clock, scale, scale * rates)

    def motion(self, node: Array, unknowns: Array, slopes: Array) -> tuple[Array, Array]:
        """The changes of the coordinates followed by the time, and their derivatives with respect to the node."""
        return jax.jvp(lambda *own: jnp.append(*self.place(*own)), (node, unknowns), (jnp.ones(()), slopes))

    def _in_phase_row(self, values: Array) -> Array:
        return jnp.where(self.point.x._mask(self.point.x._phase_field()), values, 0.0).sum()

    def _hidden_phase(self, changes: Array, time: Any) -> Array:
        x, t = self.point.ahead(self, changes, time)
        return x._hidden_phase(self.mu, t)

    def _ellipse(self, angle: Any) -> tuple[Array, Array, Array]:
        """√(1 − e²), 1 + e cos ν and e sin ν on the first ellipse, this angle past the start."""
        e_cos, e_sin = self.point.survey.anomaly  # type: ignore[misc]
        turned = rotate(e_cos, e_sin, angle)
        return jnp.sqrt(1 - e_cos**2 - e_sin**2), 1 + turned[0], turned[1]

    def _centre(self, angle: Any) -> Array:
        """The true anomaly less the mean one."""
        eta, kappa, e_sin = self._ellipse(angle)
        return 2 * jnp.arctan2(e_sin, eta + kappa) + eta * e_sin / kappa

    def _stretch(self, angle: Array) -> Array | float:
        """The derivative of the phase with respect to θ."""
        if self.point.x._fast_angle_is_true:
            return 1.0
        eta, kappa, _ = self._ellipse(angle)
        return eta**3 / kappa**2
