"""The planetary equations on a sheet, expanded in a small parameter for each term and for the gauge."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import Place
from gauges import Canonical, Drive, Gauge, GeneralisedLagrange, Osculating
from lagrange_runtime import Module, compiled, unrolled

from .._dynamics.nbody.system import NBody
from .._dynamics.system import System
from .._perturbations.base import Sum, Term, displaced
from .theory import PULL, Theory, Window

Smalls = Mapping[int, Any]
"""The value of each term's small parameter, by the index of the term. At 1 the term has its true size."""


class Sheet(NamedTuple):
    """The points at which one piece is sampled.

    The fields of `places`, and `pose`, broadcast to a grid. Its last axis runs along the body's orbit, and the one
    before it along the second phase. `pose` tells the terms the value of that phase: for `PULL` it is the other body's
    `Place`, and otherwise the `Cycle.pose` of each term in turn. `masses` are the gravitational parameters of the
    centre, the body and the other body.
    """

    places: Place
    pose: Array
    masses: Array
    t: Array


class Shift(NamedTuple):
    """A direction in which to differentiate: changes of the elements, the pose, the time and the small parameters."""

    elements: Array
    pose: Array
    t: Array
    smalls: Array


class Expansion(Module):
    """The perturbed rates δ that the terms in `members` give on a sheet, of shape (6, second phase, orbit).

    Here a `share` has an entry for each of the theory's `names`, and a last one for `PULL`. Where often only the mean
    is wanted, the six rows come as a list, since the compiler vectorises them better apart.
    """

    theory: Theory
    members: tuple[int, ...] = eqx.field(static=True)

    @compiled
    def first_order(self, share: Array, sheet: Sheet) -> Array:
        """δ₁, the part of the rates that is linear in the small parameters."""

        def at(place: Place, pose: Array) -> list[Array]:
            return [*place.variation(*self._linear({}, share, sheet._replace(places=place, pose=pose)), _mu(sheet))]

        return jnp.stack(on_grid(at, sheet.places, sheet.pose))

    def first_order_mean(self, sheet: Sheet, weights: Array) -> list[Array]:
        """The mean of each row of δ₁ over the second phase, with these `weights`.

        Gauss's equations are linear in Φ and q, so those are averaged first, and the equations are applied once.
        """
        share = np.ones(len(self.theory.names) + 1)

        def at(place: Place, pose: Array) -> Any:
            drive = self._linear({}, share, sheet._replace(places=place, pose=pose))
            return [*drive.q] if isinstance(self.theory.gauge, Osculating) else [*drive.phi, *drive.q]

        def rates(place: Place, drive: Any) -> list[Array]:
            return [*place.variation(jnp.array(drive[:-3] or [0.0] * 3), jnp.array(drive[-3:]), _mu(sheet))]

        drive = on_grid(at, sheet.places, sheet.pose)
        return on_grid(rates, sheet.places, [(weights / len(weights) @ each)[None] for each in drive])

    @compiled
    def variation(self, share: Array, sheet: Sheet, shift: Shift) -> list[Array]:
        """The change of each row of δ₁ under a shift. A shift of the small parameters by half of `share` gives δ₂."""
        active = sorted({*self.members, *self.theory.steady})

        def rates(smalls: Smalls, place: Place, pose: Array, t: Array) -> Array:
            return place.variation(*self._linear(smalls, share, Sheet(place, pose, sheet.masses, t)), _mu(sheet))

        def at(place: Place, pose: Array, change: Array, moved: Array) -> list[Array]:
            primals = dict.fromkeys(active, jnp.zeros(())), place, pose, sheet.t
            tangents = {k: shift.smalls[k] for k in active}, place.tangent(change), moved, shift.t
            return [*jax.jvp(rates, primals, tangents)[1]]

        return on_grid(at, sheet.places, sheet.pose, shift.elements, shift.pose)

    @compiled
    def exact(self, share: Array, sheet: Sheet) -> Array:
        """The rates δ with no expansion, under the members and the steady terms together."""
        smalls = {k: share[k] for k in {*self.members, *self.theory.steady}}

        def at(place: Place, pose: Array) -> Array:
            return place.variation(*self._drive(smalls, sheet._replace(places=place, pose=pose)), _mu(sheet))

        return on_grid(at, sheet.places, sheet.pose)

    def _linear(self, smalls: Smalls, share: Any, point: Sheet) -> Drive:
        """The derivative of Φ and q with respect to the members' small parameters, along `share` and at `smalls`."""
        own = {k: smalls.get(k, jnp.zeros(())) for k in self.members}
        return jax.jvp(
            lambda own: self._drive({**smalls, **own}, point), (own,), ({k: jnp.asarray(share[k]) for k in own},)
        )[1]

    def _drive(self, smalls: Smalls, point: Sheet) -> Drive:
        """Φ and q, the right-hand sides of the planetary equations, with each term scaled by its small parameter."""
        theory, mu, gauge = self.theory, _mu(point), self.theory.gauge
        r, g = point.places.state(mu)
        poses = self._poses(point.pose)
        if not gauge._vanishes_unperturbed:
            own = len(theory.names) - 1
            gauge = _ScaledGauge(gauge, smalls.get(own, 0.0), poses[own][0] - point.t if own in poses else 0.0)
        # Any other gauge may ask for a term by its name, and so is shown them all.
        lean = type(gauge) in (Osculating, Canonical, GeneralisedLagrange)
        kept = [k for k in range(len(theory.system.terms)) if k in smalls or not lean]
        terms = tuple(self._term(k, smalls.get(k, 0.0), poses.get(k), point.t) for k in kept)
        perturbation = Sum._unchecked(summands=terms) if terms else None
        if PULL not in self.members:
            system = System._unchecked(mu=mu, perturbation=perturbation, reference=None)
            return gauge.drive(system, r, g, point.t)

        centre, own_mass, other_mass = point.masses
        pair = NBody._unchecked(mus=jnp.array([centre, own_mass, smalls[PULL] * other_mass]), perturbation=perturbation)
        r, g = (jnp.array(each) for each in zip((r, g), Place(*point.pose).state(centre + other_mass), strict=True))
        gauge = Canonical() if isinstance(gauge, GeneralisedLagrange) else gauge  # the same gauge, with no solve
        return Drive(*(each[0] for each in pair._adapted(gauge).drive(pair, r, g, point.t)))

    def _term(self, k: int, small: Any, pose: Array | None, t: Array) -> Term:
        """Term k, scaled by its small parameter, and set to the phase that `pose` describes."""
        original = self.theory.system.terms[k]
        factor, term = original.perturbation._to_order(jnp.asarray(small))
        if pose is not None:
            is_window = isinstance(self.theory.cycles[k], Window)
            term = displaced(term, delay=pose[0] - t) if is_window else term._at_pose(pose, t)
        return Term(
            original.factor * factor, term if self.theory.full_mu is None else displaced(term, mu=self.theory.full_mu)
        )

    def _poses(self, pose: Array) -> dict[int, Array]:
        """Split the joined poses of a sheet into that of each member."""
        sizes = {k: self.theory.cycles[k].size for k in self.members if k in self.theory.cycles}
        return {k: pose[end - sizes[k] : end] for k, end in zip(sizes, np.cumsum([*sizes.values()]), strict=True)}


class _ScaledGauge(Gauge):
    """A gauge, with the part of Φ that remains without any perturbation scaled by `small`, and taken `delay` later."""

    gauge: Gauge
    small: Any
    delay: Any

    name = "scaled"

    def phi(self, dynamics: Any, r: Array, g: Array, t: Array) -> Array:
        alone = functools.partial(self.gauge.phi, System(dynamics.mu), r, g)
        return self.gauge.phi(dynamics, r, g, t) - alone(t) + self.small * alone(t + self.delay)


def on_grid(fn: Callable[..., Any], *fields: Any) -> Any:
    """Map a function over the last two axes of pytrees. What is constant along an axis is computed once for it."""
    leaves, structure = jax.tree.flatten(fields)
    leaves = [leaf if jnp.ndim(leaf) > 1 else jnp.reshape(leaf, (1, -1)) for leaf in leaves]

    def along_orbit(*own: Array) -> Any:
        fixed = [leaf[..., 0] if leaf.shape[-1] == 1 else None for leaf in own]

        def at(*values: Array) -> Any:
            varying = iter(values)
            return fn(*jax.tree.unflatten(structure, [next(varying) if value is None else value for value in fixed]))

        return unrolled(at, *(leaf for leaf in own if leaf.shape[-1] > 1))

    axes = [-2 if leaf.shape[-2] > 1 else None for leaf in leaves]
    rows = [leaf if axis else leaf[..., 0, :] for leaf, axis in zip(leaves, axes, strict=True)]
    if any(axes):
        return jax.vmap(along_orbit, axes, -2)(*rows)
    return jax.tree.map(lambda leaf: leaf[..., None, :], along_orbit(*rows))


def _mu(sheet: Sheet) -> Array:
    return sheet.masses[0] + sheet.masses[1]
