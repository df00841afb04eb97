"""What a source of the field is, and the simplest ones."""

import abc
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import norm
from lagrange_runtime import Module, UserFunction, accepts, as_array, as_positive, is_traced

from .. import constants
from .._perturbations.oblateness import J2
from .._perturbations.third_body import ThirdBody
from ..bodies import Body


class Source(Module):
    """Matter, described by its Newtonian potential Φ and its vector potential U. Sources add with `+`.

    For the density ρ and the velocity v of the matter, Φ = −G ∫ ρ/|r − r′| and U = G ∫ ρv/|r − r′|. A subclass writes
    the method `potentials`, for one point.
    """

    @abc.abstractmethod
    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        """Return Φ and U at the position `r` and the time `t`."""

    def origin_velocity(self, t: Array) -> Array:
        """Return the velocity of the origin, in the inertial frame to which U belongs."""
        return jnp.zeros(3)

    @property
    def central_mu(self) -> Array | float:
        """The gravitational parameter of the mass at the origin, if it is known."""
        return 0.0

    @property
    def reference_radius(self) -> Array | float:
        """The radius of the sphere about the origin within which the potentials do not hold."""
        return 0.0

    @property
    def parts(self) -> tuple["Source", ...]:
        return (self,)

    def __add__(self, other: "Source") -> "Source":
        if not isinstance(other, Source):
            raise ValueError(f"only a source can be added to a source, not {other!r:.40}: a Body needs source_of(body)")
        return _Sum(self.parts + other.parts)


class _Sum(Source):
    summands: tuple[Source, ...]

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        return jax.tree.map(lambda *values: sum(values), *(part.potentials(r, t) for part in self.parts))

    @property
    def central_mu(self) -> Array | float:
        return sum(part.central_mu for part in self.parts)

    @property
    def reference_radius(self) -> Array:
        return jnp.array([part.reference_radius for part in self.parts]).max()

    @property
    def parts(self) -> tuple[Source, ...]:
        return self.summands


class Central(Source):
    """A body at the origin."""

    mu: eqx.AbstractVar[Array]
    radius: eqx.AbstractVar[Array]

    @property
    def central_mu(self) -> Array:
        return self.mu

    @property
    def reference_radius(self) -> Array:
        return self.radius


class _Dipole(Central):
    mu: Array
    radius: Array
    j2: Array
    spin: Array
    G: Array

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        inverse = 1 / norm(r)
        oblateness = J2(self.j2, self.radius, pole_of(self.spin)).disturbing_function(r, t, self.mu)
        return -self.mu * inverse - oblateness, self.G / 2 * jnp.cross(self.spin, r) * inverse**3


def source_of(body: Body | Source, *, G: Any = constants.G) -> Source:
    """A `Body` as a source: its monopole, its J2 about its spin (or about z if it has none), and its spin dipole."""
    if isinstance(body, Body):
        return _Dipole(body.mu, body.radius, body.j2, body.spin, as_positive(G, "G", unit="m3/(kg s2)"))
    if not isinstance(body, Source):
        raise ValueError(f"body must be a Body, such as bodies.EARTH, or a gyroscope.Source, not {body!r:.80}")
    return body


def pole_of(spin: Array) -> Array:
    direction = jnp.where((spin != 0).any(), spin, jnp.array([0.0, 0.0, 1.0]))
    return direction / norm(direction)


class Potentials(Central):
    """A source from your own functions: `scalar(r, t)` for Φ, and `vector(r, t)` for U. Either may be None.

    Each keyword parameter is passed to whichever function has an argument of that name, and so are `mu` and `radius`.
    You need to give the gravitational parameter `mu` for an average over a Kepler orbit. Positions within `radius` are
    refused.
    """

    scalar: UserFunction | None
    vector: UserFunction | None
    mu: Array
    radius: Array

    def __init__(
        self, scalar: Callable[..., Any] | None, vector: Callable[..., Any] | None = None, /, **parameters: Any
    ) -> None:
        unused = [
            name
            for name in parameters.keys() - {"mu", "radius"}
            if not (accepts(scalar, name) or accepts(vector, name))
        ]
        if unused:
            raise ValueError(f"neither potential has a parameter named {', '.join(sorted(unused))}")

        def wrap(fn: Callable[..., Any] | None, kind: str) -> UserFunction | None:
            own = {name: value for name, value in parameters.items() if accepts(fn, name)}
            return None if fn is None else UserFunction(fn, ("r", "t"), own, f"the {kind} potential")

        self.scalar, self.vector = wrap(scalar, "scalar"), wrap(vector, "vector")
        self.mu, self.radius = (
            _not_negative(parameters.get(n, 0), n, u) for n, u in (("mu", "m3/s2"), ("radius", "m"))
        )

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        return self.scalar((), r, t) if self.scalar else jnp.zeros(()), self.vector(
            (3,), r, t
        ) if self.vector else jnp.zeros(3)


class MovingBody(Source):
    """An outside point mass, such as the Sun or the Moon. `mu` and `orbit` are as for `ThirdBody`.

    Velocities must belong to an inertial frame. So they are referred to the barycentre of this mass and the centre,
    whose gravitational parameter is `centre_mu`. With `fixed_centre` the centre is taken to be at rest instead, which
    for the Sun gives 4/3 of the true rate.
    """

    body: ThirdBody
    centre_mu: Array
    recoil: Array

    def __init__(self, mu: Any, orbit: Any, centre_mu: Any, *, fixed_centre: bool = False, **parameters: Any) -> None:
        self.body, self.centre_mu = ThirdBody(mu, orbit, **parameters), _not_negative(centre_mu, "centre_mu", "m3/s2")
        self.recoil = (not fixed_centre) * self.body.mu / (self.body.mu + self.centre_mu)

    def potentials(self, r: Array, t: Array) -> tuple[Array, Array]:
        position, velocity = self._motion(t)
        depth = self.body.mu / norm(r - position)
        return -depth, depth * (1 - self.recoil) * velocity

    def origin_velocity(self, t: Array) -> Array:
        return -self.recoil * self._motion(t)[1]

    def _motion(self, t: Array) -> tuple[Array, Array]:
        return jax.jvp(lambda t: self.body.position(t, self.centre_mu), (t,), (jnp.ones_like(t),))


def _not_negative(value: Any, name: str, unit: str) -> Array:
    array = as_array(value, name, unit=unit, shape=())
    if not is_traced(array) and np.asarray(array) < 0:
        raise ValueError(f"{name} must not be negative, but is {float(array):g}")
    return array
