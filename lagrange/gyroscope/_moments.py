"""Multipoles from a distribution of mass, or from a gravity field and a model of the interior."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import UserFunction, as_array, as_positive, compiled, is_traced

from .. import constants
from .._dynamics.arguments import require
from .._perturbations.gravity_field import GravityField
from .._perturbations.harmonics import HIGHEST_DEGREE, solid_harmonics
from ..bodies import EARTH, Body
from ._multipoles import Multipoles
from ._sources import pole_of

_BLOCK = 1024


def moments_of_masses(
    mus: Any, positions: Any, angular_velocity: Any, *, degree: int, radius: Any = None
) -> Multipoles:
    """Return the multipoles, up to `degree`, of N point masses that turn together about the origin.

    `mus` holds their gravitational parameters, and `positions`, of shape (N, 3), their places at t = 0. The series
    converge outside `radius`, which by default is the distance of the farthest mass.
    """
    _require_whole(degree, "degree", 0)
    mus, positions = as_array(mus, "mus", unit="m3/s2"), as_array(positions, "positions", unit="m")
    if mus.ndim != 1 or not mus.size or positions.shape != (len(mus), 3):
        raise ValueError(f"mus and positions must have shapes (N,) and (N, 3), not {mus.shape} and {positions.shape}")
    xp: Any = jnp if is_traced(mus, positions, radius) else np
    mus, positions = xp.asarray(mus), xp.asarray(positions)
    farthest = xp.linalg.norm(positions, axis=1).max()
    radius = as_positive(farthest if radius is None else radius, "radius", unit="m")
    if xp is np and (mus.min() < 0 or not mus.any()):
        raise ValueError(f"masses and densities must not be negative, nor all zero, but the least is {mus.min():g}")
    if xp is np and farthest > radius * (1 + 1e-12):
        raise ValueError(f"radius is {radius:g}, but must enclose all the mass, which reaches to {farthest:g}")

    rows = xp.column_stack([mus / mus.sum(), positions / xp.asarray(radius)])
    blocks = xp.pad(rows, ((0, -len(rows) % _BLOCK), (0, 0))).reshape(-1, _BLOCK, 4)
    (cosines, sines), *moments = xp.asarray(sum(_block_moments(degree, block) for block in blocks))
    return Multipoles(mus.sum(), GravityField(cosines, sines, radius, angular_velocity), xp.array(moments))


def moments_of_density(
    density: Callable[[Array], Any],
    radius: Any,
    angular_velocity: Any,
    *,
    degree: int,
    surface: Callable[[Array], Any] | None = None,
    nodes: int = 32,
    G: Any = constants.G,
) -> Multipoles:
    """Return the multipoles, up to `degree`, of a turning body whose density at t = 0 is `density(r)`.

    The body reaches to `radius`, or to the smaller distance `surface(direction)` if you give that function. The
    integrals use Gaussian quadrature, with `nodes` points along each ray and `nodes` + `degree`/2 in latitude. That is
    exact to rounding error for a smooth density. For a body with layers, add the multipoles of one body for each layer.
    """
    _require_whole(degree, "degree", 0)
    _require_whole(nodes, "nodes", 2)
    radius, latitudes = as_positive(radius, "radius", unit="m"), nodes + degree // 2
    (x, along), (z, across) = map(np.polynomial.legendre.leggauss, (nodes, latitudes))
    ring = np.sqrt(1 - z**2)[:, None] * np.exp(1j * np.pi * np.arange(2 * latitudes) / latitudes)
    directions = np.stack(np.broadcast_arrays(ring.real, ring.imag, z[:, None]), axis=-1).reshape(-1, 3)
    solid_angles = np.repeat(across, 2 * latitudes) * np.pi / latitudes
    rho = UserFunction(density, ("r",), {}, "the density")
    reach = UserFunction(surface or (lambda _: radius), ("direction",), {}, "the surface")

    def ray(direction: Array, solid_angle: Array) -> tuple[Array, Array]:
        length = reach((), direction)
        distances = length * (x + 1) / 2
        points = distances[:, None] * direction
        return jax.vmap(functools.partial(rho, ()))(points) * solid_angle * distances**2 * length * along / 2, points

    masses, points = compiled(jax.vmap(ray))(directions, solid_angles)
    mus = as_positive(G, "G", unit="m3/(kg s2)") * as_array(masses.ravel(), "the density")
    return moments_of_masses(mus, points.reshape(-1, 3), angular_velocity, degree=degree, radius=radius)


def earth_model(
    model: str, body: Body = EARTH, gravity: GravityField | None = None, *, G: Any = constants.G
) -> Multipoles:
    """Return the multipoles of a nearly spherical body, from its gravity field and a model of its interior.

    The field fixes only half of the moments that frame dragging needs. In the `model` "A", the density has the same
    angular pattern at every depth. In "B", all the departure from a sphere lies in a surface layer. The body's spin
    divided by its rotation rate gives its polar moment of inertia. By default, `gravity` is the body's J2 alone.
    """
    if model not in ("A", "B"):
        raise ValueError(f'model must be "A" or "B", not {model!r}')
    require(body, Body, "body", "a Body, such as bodies.EARTH")
    if not is_traced(body) and not (body.rotation_rate and np.asarray(body.spin).any()):
        raise ValueError("the body needs a spin and a rotation_rate, whose ratio is its moment of inertia")
    if gravity is None:
        pole, cosines = pole_of(body.spin), jnp.array([[0], [0], [-body.j2 / math.sqrt(5)]])
        gravity = GravityField(cosines, 0 * cosines, body.radius, abs(body.rotation_rate) * pole, _axes_about(pole))
    require(gravity, GravityField, "gravity", "a GravityField")
    polar = as_positive(G, "G", unit="m3/(kg s2)") * jnp.linalg.norm(body.spin) / abs(body.rotation_rate) / body.mu
    return Multipoles(body.mu, gravity, _modelled(model, gravity.coefficients, polar / gravity.radius**2))


@functools.partial(compiled, static_argnums=0)
def _modelled(model: str, coefficients: Array, polar: Array) -> Array:
    """Return the moments of the interior model "A" or "B".

    `polar` is the polar moment of inertia divided by MR², which equals ⅔ (⟨r²⟩/R² + J2).
    """
    degrees, size = coefficients.shape[1], max(coefficients.shape[1], 3)
    field = jnp.pad(coefficients[0] + 1j * coefficients[1], ((0, size - degrees), (0, 0)))
    l = np.arange(size)[:, None] + 1
    inner = field * ((l + 2) / (l + 4) if model == "A" else 1)
    return vector_moments(field, inner.at[0, 0].set(1.5 * polar + math.sqrt(5) * field[2, 0]))


def vector_moments(field: Array, inner: Array) -> Array:
    """Return the coefficients of the moment potential Π of `Multipoles`.

    `field` holds the gravity field's complex coefficients C + iS, and `inner` the same with a factor (r/R)² in their
    integrals.

    A coordinate times a solid harmonic of degree l is one of degree l + 1, plus r² times one of degree l − 1.
    """
    degrees, orders = np.add(field.shape, 1)
    l, m = np.mgrid[:degrees, :orders]

    def term(values: Array, dl: int, dm: int) -> Array:
        """The unnormalised integral of degree l + dl and order m + dm, scaled to a coefficient of l and m."""
        padded = jnp.pad(values, ((1, 2), (1, 2)))
        return padded[l + dl + 1, m + dm + 1] * np.vectorize(_normalisation, otypes=[float])(l, m, l + dl, m + dm)

    up = term(field, 1, 1) - term(inner, -1, 1)
    down = (l + m) * (l + m - 1) * term(inner, -1, -1) - (l - m + 1) * (l - m + 2) * term(field, 1, -1)
    down = jnp.where(m == 0, up.conj(), down)
    moments = jnp.array(
        [(up + down) / 2, (up - down) / 2j, (l - m + 1) * term(field, 1, 0) + (l + m) * term(inner, -1, 0)]
    )
    return jnp.stack([moments.real, moments.imag], axis=1)


def _normalisation(l: int, m: int, other_l: int, other_m: int) -> float:
    if not (m <= l and 0 <= other_m <= other_l):
        return 0.0
    own, other = (math.perm(int(a + b), int(2 * b)) for a, b in ((l, m), (other_l, other_m)))
    return math.sqrt(other / own * (2 - (m == 0)) / (2 - (other_m == 0)) * (2 * other_l + 1) / (2 * l + 1) ** 3)


@functools.partial(compiled, static_argnums=0)
def _block_moments(degree: int, rows: Array) -> Array:
    """The coefficients of Φ and of the three components of Π, from rows of a share of the mass and a position."""
    harmonics = jax.vmap(lambda point: solid_harmonics(point, degree, degree))(rows[:, 1:])
    weights = rows[:, :1] * rows.at[:, 0].set(1.0)
    return jnp.tensordot(weights.T, harmonics, 1) / (2 * np.arange(degree + 1) + 1)[:, None]


def _axes_about(pole: Array) -> Array:
    """Return right-handed axes, as columns, whose third is `pole`. For a pole along z they are x, y and z."""
    second = jnp.cross(pole, jnp.where(abs(pole[0]) < 0.9, np.array([1.0, 0, 0]), np.array([0, 1.0, 0])))
    second /= jnp.linalg.norm(second)
    return jnp.column_stack([jnp.cross(second, pole), second, pole])


def _require_whole(value: Any, name: str, least: int) -> None:
    if not (isinstance(value, int) and least <= value <= HIGHEST_DEGREE):
        raise ValueError(f"{name} must be a whole number from {least} to {HIGHEST_DEGREE}, not {value!r}")
