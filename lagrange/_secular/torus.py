"""All the pieces of the rates at one mean orbit, and how the periodic terms of each act on the others."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements.internal import Place, mean_motion

from .._dynamics.nbody.system import NBody
from .expansion import Expansion, Sheet, Shift
from .patch import Patch
from .quadrature import HALF_WAY, Revolution, circle, cis, place_at, true_longitude
from .theory import PULL, Family, Theory

Fields = list[Array]
"""Values on every patch: for each family an array of shape (piece, 6, second phase, orbit)."""


class Orbit(NamedTuple):
    """Mean elements at the time `t`. `z` has a row Z for each body, and `sense` gives each body's choice of axes."""

    z: Any
    sense: Any
    t: Any


class Torus:
    """All the patches at one mean orbit, with the rates of their phases.

    It is a mutable helper, which exists only while JAX traces a function, and is never passed into or out of one.

    The first point of each patch is at the present values of the phases. If `offsets` are given, each of the two axes
    starts instead at that fraction of the step between its nodes, counted from an angle of zero.
    """

    def __init__(self, theory: Theory, at: Orbit, offsets: Any = None) -> None:
        self.theory, self.at, self.offsets, self.families = theory, at, offsets, theory.families
        self.expansions = [Expansion(theory._replace(sizes=()), family.members) for family in self.families]
        self.n = mean_motion(at.z[:, 0], theory.system.mu)
        self.phases = jnp.concatenate([at.z[:, 5], theory.angles(at.t)]) if theory.groups else at.z[:, 5]
        self.orbits = self.revolutions(theory.sizes[0], 0)
        self.patches = [self._patch(*each) for each in zip(self.families, theory.sizes[1:], strict=True)]
        self.tune(self.n)

    def revolutions(self, nodes: int, axis: int) -> Revolution:
        """The nodes on each body's orbit, for use along the orbit (`axis` 0) or along the second phase (`axis` 1)."""
        origin = None if self.offsets is None else self.offsets[axis] * (2 * np.pi / nodes)
        spacing = HALF_WAY if axis else self.theory.spacing
        return each(lambda z, sense: Revolution.of(z, sense, nodes, origin, spacing), self.at.z, self.at.sense)

    def tune(self, mean_motions: Array) -> None:
        """Set the rates of the phases, by which the periodic terms are divided, from these mean motions."""
        cycles = [self.theory.cycles[group[0]].rate for group in self.theory.groups]
        self.rates = self.commensurate(jnp.append(mean_motions, jnp.array(cycles)) if cycles else mean_motions)
        self.patches = [
            patch._replace(
                own_rate=take(self.rates, family.own), other_rate=take(self.rates, family.other or family.own)
            )
            for family, patch in zip(self.families, self.patches, strict=True)
        ]

    def commensurate(self, rates: Array) -> Array:
        """Adjust the rate of the last phase in the resonance, so that the resonant angle stands exactly still.

        The difference from the true rate counts as a slow change. Without a resonance, the rates are unchanged.
        """
        if not (integers := np.array(self.theory.resonance, float)).any():
            return rates
        last = np.flatnonzero(integers)[-1]
        return rates - (np.arange(len(integers)) == last) * (integers @ rates / integers[last])

    def first_order(self, share: Any) -> Fields:
        """The first-order rates δ₁ on every patch. `share` has an entry for each of the theory's `part_names`."""
        return [each(self.expansions[k].first_order, self.share(k, share), patch.sheet) for k, patch in self.numbered]

    def second_order(self, share: Any, terms: Fields, other: Any, shifts: Sequence[Any]) -> tuple[Fields, list[Array]]:
        """The second-order source on every patch, and its means, for the terms in `share` as perturbed by `other`.

        `terms` are the periodic terms that `share` causes, and `shifts` are those that `other` causes, from `felt`.

        The part of δ₂ that couples a steady term to one with a second phase appears only on the patch of the latter. So
        it has a weight of 1 there, whereas the products among a patch's own members have ½.
        """
        sources, means = [], []
        for k, patch in self.numbered:
            weights = np.ones(len(self.theory.names) + 1)
            weights[list(self.families[k].members)] = 0.5
            rows = self._varied_rows(k, share, shifts[k][0], shifts[k][1], 0.0, weights * self.share(k, other))
            rows[5] += each(Patch.bending, patch, terms[k][:, 0], shifts[k][0][:, 0])[:, 5] / 2
            sources.append(jnp.stack(rows, axis=1))
            means.append(each(Patch.mean_of_rows, patch, rows))
        return sources, means

    def variation(self, k: int, share: Any, elements: Array, pose: Any, t: float = 0.0) -> Array:
        """The change of δ₁ on family k, when the elements, the pose and the time change by these amounts.

        For `PULL`, `pose` is the change of the other body's elements.
        """
        return jnp.stack(self._varied_rows(k, share, elements, pose, t, 0.0), axis=1)

    def _varied_rows(self, k: int, share: Any, elements: Array, pose: Any, t: float, smalls: Any) -> list[Array]:
        sheet, shares = self.patches[k].sheet, self.share(k, share)
        shape = (len(shares), 6, self.theory.sizes[1 + k], self.theory.sizes[0])
        if PULL in self.families[k].members:
            pose = each(
                lambda at, change: jnp.array(Place(*at).tangent(change)), sheet.pose, jnp.broadcast_to(pose, shape)
            )
        else:
            pose = jnp.zeros(sheet.pose.shape) + pose
        shift = Shift(jnp.broadcast_to(elements, shape), pose, jnp.full(shape[0], t), smalls + np.zeros(shares.shape))
        return each(self.expansions[k].variation, shares, sheet, shift)

    def periodic_terms(self, sources: Fields) -> Fields:
        return [each(Patch.periodic_terms, *pair) for pair in zip(self.patches, sources, strict=True)]

    def means(self, fields: Fields) -> list[Array]:
        return [each(Patch.mean, *pair) for pair in zip(self.patches, fields, strict=True)]

    def by_body(self, values: Sequence[Array], blank: tuple[int, ...] = (6,)) -> Array:
        """Add up the values of each body's pieces. `blank` is the shape of a body's zero, if there are no pieces."""
        bodies = self.theory.bodies
        sums = [
            own if family.own == tuple(range(bodies)) else jnp.tensordot(np.eye(bodies)[:, family.own], own, 1)
            for family, own in zip(self.families, values, strict=True)
        ]
        return functools.reduce(operator.add, sums) if sums else jnp.zeros((bodies, *blank))

    def felt(self, terms: Fields) -> list[tuple[Array, Any]]:
        """For each family, the periodic terms that displace the body acted on, and those of the body that pulls it.

        They are averaged over every phase that is not an axis of the family's sheet. `third_phase` treats the rest.
        """
        along = [own.mean(axis=2, keepdims=True) if own.shape[2] > 1 else own for own in terms]
        whole, shifts = self.by_body(along), []
        for k, family in enumerate(self.families):
            own = take(whole, family.own) + (terms[k] - along[k] if family.other else 0)
            shifts.append((own, self._of_pullers(k, terms, whole) if PULL in family.members else 0.0))
        return shifts

    def slow_change(self, first: Fields, terms: Fields, drift: Array) -> Fields:
        """The rate of change of ξ₁ at fixed phases, as the mean elements move at the rates `drift` and time passes."""
        theory, everything, changes = self.theory, np.ones(len(self.theory.part_names)), []
        actual, speeding = self.n + drift[:, 5], -1.5 * self.n / self.at.z[:, 0] * drift[:, 0]
        if theory.groups:
            actual = jnp.append(actual, jax.jvp(theory.angles, (self.at.t,), (jnp.ones(()),))[1])
            speeding = jnp.append(speeding, np.zeros(len(theory.groups)))
        lag, speeding = actual - self.rates, self.commensurate(speeding)
        moving = jnp.column_stack([drift[:, :5], lag[: theory.bodies]])[..., None, None]
        for family, (k, patch) in zip(self.families, self.numbered, strict=True):
            pose: Any = take(moving, family.other) if PULL in family.members else 0.0
            if family.other and PULL not in family.members:
                tangents = jnp.full(patch.angles.shape, lag[family.other[0]]), jnp.ones(())
                pose = jax.jvp(functools.partial(self._cycle_poses, family), (patch.angles, self.at.t), tangents)[1]
            change = self.variation(k, everything, take(moving, family.own), pose, t=1.0)
            pair = jnp.column_stack([take(speeding, family.own), take(speeding, family.other or family.own)])
            changes.append(
                each(Patch.slow_change, patch, first[k], terms[k], change, take(drift[:, 0], family.own), pair)
            )
        return changes

    def at_pullers(self, k: int, values: Array) -> Array:
        """Interpolate values on the nodes of each pulling body's orbit to where that body is on family k's sheets."""

        def read(orbit: Revolution, values: Array, angles: Array) -> Array:
            return orbit.interpolated(values, true_longitude(orbit.slow, angles))

        return each(read, take(self.orbits, self.families[k].other), values, self.patches[k].angles)

    def share(self, k: int, share: Any) -> Any:
        """Convert a share over the theory's `part_names` to the form that `Expansion` takes, on family k's pieces."""
        family, count = self.families[k], len(self.theory.names)
        pulls = [count + j for j in family.other] if PULL in family.members else [0] * len(family.own)
        return share[np.array([[*range(count), pull] for pull in pulls])]

    @property
    def numbered(self) -> list[tuple[int, Patch]]:
        return list(enumerate(self.patches))

    def _of_pullers(self, k: int, terms: Fields, whole: Array) -> Array:
        """The periodic terms of each pulling body, on the sheets of family k.

        They are the sum of the part that depends only on that body's own phase, and of the harmonics in the phase of
        the body acted on. Those harmonics come from the piece in which the two bodies swap roles.
        """
        family = self.families[k]
        pairs = list(zip(family.other, family.own, strict=True))
        m = next(m for m, each in enumerate(self.families) if PULL in each.members and pairs[0] in _pairs(each))
        back = take(
            each(Patch.harmonics, self.patches[m], terms[m]), [_pairs(self.families[m]).index(p) for p in pairs]
        )
        count = terms[m].shape[2]
        orders = np.arange(1, count // 2 + 1)
        values = self.at_pullers(k, jnp.concatenate([take(whole, family.other), back[:, :, 1:]], axis=2))
        longitudes = each(lambda orbit: orbit.longitudes, self.patches[k].orbit)
        weights = np.append(1, np.where(2 * orders == count, 1, 2))[:, None]
        waves = weights * cis(np.append(0, orders)[:, None] * longitudes[:, None])
        if values.shape[-1] == 1:
            return jnp.einsum("pclb,pln->pcbn", values[..., 0], waves).real
        return (values * waves[:, None, :, None]).sum(axis=2).real

    def _patch(self, family: Family, rows: int) -> Patch:
        """Lay out the patches of a family, with `rows` values of the second phase."""
        at, system, count = self.at, self.theory.system, len(family.own)
        orbit, steps = take(self.orbits, family.own), circle(rows)[:, None]
        if family.ratio:
            travelled = each(lambda orbit: orbit.longitudes, orbit)[:, None] - self.phases[family.own[0]]
            angles = self.phases[family.other[0]] - family.ratio[0] / family.ratio[1] * travelled + steps
        elif not family.other:
            angles = jnp.zeros((count, 1, 1))
        elif self.offsets is None:
            angles = take(self.phases, family.other)[:, None, None] + steps
        else:
            angles = jnp.broadcast_to(self.offsets[1] * (2 * np.pi / rows) + steps, (count, rows, 1))

        if PULL in family.members:
            pose = each(place_at, *take((at.z, at.sense), family.other), angles)
        else:
            pose = self._cycle_poses(family, angles, at.t) if family.other else jnp.zeros((count, 1, 1, 1))
        if isinstance(system, NBody):
            pullers = family.other if PULL in family.members else family.own
            masses = system.mus[np.column_stack([np.zeros(count, int), np.add(family.own, 1), np.add(pullers, 1)])]
        else:
            masses = (system.mu * np.array([1.0, 0, 0]))[None]
        sheet = Sheet(each(lambda orbit: orbit.places, orbit), pose, masses, jnp.full(count, at.t))
        n = take(self.n, family.own)
        return Patch(sheet, orbit, angles, n, n, n)

    def _cycle_poses(self, family: Family, angles: Array, t: Array) -> Array:
        """The poses of the family's terms, joined on one axis, at each of these values of the second phase."""
        cycles = [self.theory.cycles[k] for k in family.members]

        def poses(angle: Array) -> Array:
            return jnp.concatenate([cycle.pose(angle + (cycle.start - cycles[0].start), t) for cycle in cycles])

        return jnp.moveaxis(jax.vmap(poses)(angles.ravel()).reshape(*angles.shape, -1), -1, 1)


def each(fn: Callable[..., Any], *rows: Any) -> Any:
    """Map a function over the first axis, as `jax.vmap` does. A single row is called directly, which traces faster."""
    if len(jax.tree.leaves(rows)[0]) > 1:
        return jax.vmap(fn)(*rows)
    single = jax.tree.map(lambda leaf: jax.lax.squeeze(leaf, (0,)), rows)
    return jax.tree.map(lambda leaf: jax.lax.expand_dims(leaf, (0,)), fn(*single))


def take(rows: Any, indices: Sequence[int]) -> Any:
    """Select these indices on the first axis of every array, by a slice if they are consecutive."""

    def chosen(leaf: Array) -> Array:
        if list(indices) == list(range(start := indices[0], start + len(indices))):
            return leaf if len(indices) == len(leaf) else leaf[start : start + len(indices)]
        return leaf[np.array(indices)]

    return jax.tree.map(chosen, rows)


def _pairs(family: Family) -> list[tuple[int, int]]:
    return list(zip(family.own, family.other, strict=True))
