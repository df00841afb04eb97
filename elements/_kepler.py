"""The classical elements."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import compiled

from ._base import ElementSet, Rule, State
from ._geometry import Conic, Degeneracy, Nudge, angle_or_zero, node_and_latitude, rotate, wrap
from ._kepler_equation import eccentric_anomaly, sines


class Classical(NamedTuple):
    """The classical elements of one orbit. 1 − e is stored too, since near a parabola e cannot hold its digits."""

    a: Array
    e: Array
    one_minus_e: Array
    i: Array
    raan: Array
    argp: Array
    mean_anomaly: Array
    true_anomaly: Array | None = None
    """If it is given, it places the body, and `variation` ends with the change of ω + ν and not that of M."""

    @classmethod
    def of(cls, state: State, mu: Array, *, rounded: bool = False) -> Self:
        """Return the elements of a state. With `rounded`, a and M are made consistent with 1 − e for the rounded e."""
        conic = Conic.through(state.position, state.velocity, mu)
        i, raan, latitude = node_and_latitude(state.position, conic)
        circular = conic.is_degenerate(Degeneracy.CIRCULAR)
        e = jnp.where(circular, 0.0, conic._replace(e_cos=jnp.where(circular, 1.0, conic.e_cos)).e)
        kappa, eta_squared = conic.p / conic.distance, conic.p * conic.inverse_a
        e = jnp.where(abs(eta_squared) < 0.5, 1 - eta_squared / (1 + e), e)
        one_minus_e = eta_squared / (1 + e)
        if rounded:
            # Then only one of p and a can be exact. Near the pericentre p matters more, far from it a.
            far = eta_squared**2 > kappa**3
            one_minus_e = jnp.where(far, one_minus_e, 1 - e)
            eta_squared = one_minus_e * (1 + e)

        hyperbolic, eta = eta_squared < 0, jnp.sqrt(abs(eta_squared))
        cosine = jnp.where(e < 0.5, e**2 + conic.e_cos, kappa - eta_squared)
        anomaly = jnp.where(
            hyperbolic,
            jnp.arcsinh(eta * conic.e_sin / (jnp.where(hyperbolic, e, 1.0) * kappa)),
            angle_or_zero(eta * conic.e_sin, cosine, circular),
        )
        mean_anomaly = abs(one_minus_e) * anomaly + e * sines(anomaly, hyperbolic)[2]
        argp = wrap(latitude - angle_or_zero(conic.e_sin, conic.e_cos, circular))
        argp, mean_anomaly = jnp.where(circular, 0.0, argp), jnp.where(circular, latitude, mean_anomaly)
        return cls(conic.p / eta_squared, e, one_minus_e, i, raan, argp, mean_anomaly)

    def state(self, mu: Array) -> State:
        p, kappa, cos, sin = self._place()
        radial, transverse, _ = self._local_axes(cos, sin)
        return State(p / kappa * radial, jnp.sqrt(mu / p) * (self.e * sin * radial + kappa * transverse))

    @compiled
    def variation(self, dr: Array, dg: Array, mu: Array) -> tuple[Array, Array]:
        """Return the changes of (a, e, i, Ω, ω, M), and the relative change δh/h of the angular momentum.

        These are Gauss's equations for a change `dg` of the velocity, extended to a displacement `dr`.
        """
        p, kappa, cos, sin = self._place()
        axes = self._local_axes(cos, sin)
        nudge = Nudge.of(axes @ dr, axes @ dg, p, kappa, self.e * sin, mu)
        de, d_anomaly = nudge.e_cos * cos + nudge.e_sin * sin, (nudge.e_sin * cos - nudge.e_cos * sin) / self.e
        di, swing = nudge.tilts(*rotate(cos, sin, self.argp))
        d_raan = swing / jnp.sin(self.i)
        d_argp = nudge.forward - jnp.cos(self.i) * d_raan - d_anomaly
        eta_squared = p / self.a
        d_mean = (
            (eta_squared * d_anomaly - sin * (1 + kappa) * de) * eta_squared / jnp.sqrt(abs(eta_squared)) / kappa**2
        )
        last = d_mean if self.true_anomaly is None else nudge.forward - jnp.cos(self.i) * d_raan
        return jnp.array([self.a / eta_squared * nudge.binding, de, di, d_raan, d_argp, last]), nudge.stretch

    def _place(self) -> tuple[Array, Array, Array, Array]:
        """p, p/r, cos ν and sin ν."""
        if self.true_anomaly is not None:
            cos, sin = jnp.cos(self.true_anomaly), jnp.sin(self.true_anomaly)
            return self.a * self.one_minus_e * (1 + self.e), 1 + self.e * cos, cos, sin
        hyperbolic = self.one_minus_e < 0
        gap = jnp.where(hyperbolic, -self.one_minus_e, self.one_minus_e)
        sine, versine, _ = sines(eccentric_anomaly(self.mean_anomaly, self.e, self.one_minus_e), hyperbolic)
        eta_squared, nearness = gap * (1 + self.e), 1 / (gap + self.e * versine)
        cos, sin = (gap - versine) * nearness, jnp.sqrt(eta_squared) * sine * nearness
        return abs(self.a) * eta_squared, eta_squared * nearness, cos, sin

    def _local_axes(self, cos: Array, sin: Array) -> Array:
        """As rows: the radial, transverse and normal directions."""
        cos, sin = rotate(cos, sin, self.argp)
        x, y, z = jnp.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        y, z = rotate(y, z, self.i)
        return jnp.array([*rotate(x, y, self.raan), z]).T


def mean_motion(a: Array, mu: Array) -> Array:
    return jnp.sqrt(mu / abs(a)) / abs(a)


class _KeplerShape(ElementSet):
    """The five elements that the two Kepler sets share."""

    a: Array
    e: Array
    i: Array
    raan: Array
    argp: Array

    _undefined_for = (Degeneracy.RADIAL, Degeneracy.PARABOLIC)
    _singular_for = (Degeneracy.CIRCULAR, Degeneracy.EQUATORIAL, Degeneracy.RETROGRADE)

    def _at(self, mean_anomaly: Array) -> Classical:
        return Classical(self.a, self.e, 1 - self.e, self.i, self.raan, self.argp, mean_anomaly)

    def _periodic(self) -> Array:
        return jnp.where(self.e < 1, self._mask(*self.angles), self._mask("raan", "argp"))

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule(self.e >= 0, "e must not be negative, but is {e:g}")
        yield Rule(
            self.e != 1,
            "e = 1 is a parabola, which has no finite a: use Equinoctial, whose p is twice the pericentre distance",
        )
        yield Rule(
            xp.where(self.e < 1, self.a > 0, self.a < 0),
            "a = {a:g} and e = {e:g} disagree: an ellipse has a > 0 and e < 1, a hyperbola a < 0 and e > 1",
        )
        yield Rule(
            (self.i >= 0) & (self.i <= np.pi),
            "the inclination i must lie in [0, π], but is {i:g}. Angles are in radians: if this is in degrees, "
            "pass numpy.radians({i:g})",
        )


class Kepler(_KeplerShape):
    """The classical elements. Angles are in radians.

    A hyperbola has a < 0, e > 1 and M = e sinh F − F, where F is the hyperbolic anomaly. That M is not an angle, and is
    never reduced to one turn. The set cannot describe a parabola. Its rates do not exist at e = 0, where `argp` is zero
    by convention, nor at i = 0 or i = 180°, where `raan` is zero.

    Attributes:
        a: The semi-major axis.
        e: The eccentricity.
        i: The inclination to the x–y plane.
        raan: The longitude, or right ascension, of the ascending node, Ω.
        argp: The argument of pericentre, ω.
        mean_anomaly: The mean anomaly, M.

    >>> Kepler(a=2, e=0.5, i=0, raan=0, argp=0, mean_anomaly=0).to_state(mu=1).position.tolist()
    [1.0, 0.0, 0.0]
    """

    mean_anomaly: Array

    angles = ("raan", "argp", "mean_anomaly")
    fast_angle = "mean_anomaly"
    _fast_angle_is_mean = True
    units: ClassVar = {"a": "m", "e": "", "i": "rad"} | dict.fromkeys(angles, "rad")

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        x = Classical.of(state, mu, rounded=True)
        return cls(x.a, x.e, x.i, x.raan, x.argp, x.mean_anomaly)

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        return self._classical(mu).state(mu)

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        return self._classical(mu).variation(dr, dg, mu)[0]

    def _classical(self, mu: Array) -> Classical:
        return self._at(self.mean_anomaly)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return self._along_fast_angle(mean_motion(self.a, mu))

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        """At a small eccentricity ω and M swing widely, but their sum runs steadily."""
        return self.argp


class KeplerAtEpoch(_KeplerShape):
    """Kepler's elements, with the mean anomaly M₀ at t = 0 in place of the present one, M = M₀ + n t.

    Here n is the mean motion. All six are constant in unperturbed motion, so they are the constants of Lagrange's
    variation of parameters. Their conversions depend on the time `t`.
    """

    mean_anomaly_at_epoch: Array

    angles = ("raan", "argp", "mean_anomaly_at_epoch")
    time_dependent = True
    units: ClassVar = {"a": "m", "e": "", "i": "rad"} | dict.fromkeys(angles, "rad")

    @classmethod
    def from_state(cls, state: State, mu: Any, t: Any = 0.0) -> Self:
        x = Kepler.from_state(state, mu)
        at_epoch = x.mean_anomaly - mean_motion(x.a, mu) * t
        return cls(x.a, x.e, x.i, x.raan, x.argp, jnp.where(x.e < 1, wrap(at_epoch), at_epoch))

    def to_state(self, mu: Any, t: Any = 0.0) -> State:
        return self._at(self.mean_anomaly_at_epoch + mean_motion(self.a, mu) * t).state(mu)

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        travelled = mean_motion(self.a, mu) * t
        change, _ = self._at(self.mean_anomaly_at_epoch + travelled).variation(dr, dg, mu)
        return change + jnp.where(self._mask("mean_anomaly_at_epoch"), 1.5 * travelled * change[0] / self.a, 0.0)

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        return jnp.zeros(6)

    @classmethod
    def _phase_field(cls) -> str:
        return "mean_anomaly_at_epoch"

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        return self.argp + mean_motion(self.a, mu) * t
