"""The second-order terms that depend on three phases.

A piece depends on two phases, but the periodic terms of another piece displace its bodies, and so bring in a third.
Those terms are a Fourier series in the third phase. Each harmonic, or wave, is solved on the patch's own two axes.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .patch import Patch
from .quadrature import cis
from .theory import PULL
from .torus import Fields, Torus, each

_HIGHEST = 32
"""The highest harmonic of the third phase that is kept. The cost grows with it, and these are the smallest terms."""


class _Wave(NamedTuple):
    """The harmonic number `order`, in the phase `third`, of the periodic terms of `body`.

    `weight` is 2 where the wave also stands for its complex conjugate, and otherwise 1.
    """

    body: int
    third: int
    order: int
    weight: float


class _Contact(NamedTuple):
    """The waves that displace the body acted on in each piece of a family, or if `pulls` is true, the pulling body.

    The arrays have an axis for the pieces and one for the waves, which is padded with waves of zero amplitude.
    """

    family: int
    pulls: bool
    thirds: np.ndarray
    orders: np.ndarray
    values: Array


def present_terms(torus: Torus, terms: Fields) -> Array:
    """The part of the second-order periodic terms that depends on a third phase, for each body at the present point."""
    everything = np.ones(len(torus.theory.part_names))
    totals = [jnp.zeros((len(family.own), 6)) for family in torus.families]
    for k, pulls, thirds, orders, values in _contacts(torus, terms, lambda *_: True):

        def column(unit: Array, k: int = k, pulls: bool = pulls) -> Array:
            return torus.variation(k, everything, *((0 * unit, unit) if pulls else (unit, 0.0)))

        def piece(row: tuple[Patch, Array, Array, Array, Array, Array], pulls: bool = pulls) -> Array:
            patch, own, jacobian, values, rates, phases = row

            def wave(shift: Array, rate: Array) -> Array:
                source = (jacobian * shift[:, None]).sum(axis=0)
                return patch.response(source if pulls else source + patch.bending(own[0], shift[0]) / 2, rate)[:, 0, 0]

            return (cis(phases) @ jax.vmap(wave)(values, rates)).real

        jacobians = jnp.moveaxis(jax.lax.map(column, np.eye(6)[..., None, None]), 0, 1)
        rows = (
            torus.patches[k],
            terms[k],
            jacobians,
            values,
            orders * torus.rates[thirds],
            orders * torus.phases[thirds],
        )
        totals[k] += jax.lax.map(piece, rows)
    return torus.by_body(totals)


def resonant_rates(torus: Torus, share: Any, terms: Fields, other_terms: Fields) -> list[Array]:
    """For each piece, the second-order mean rates from the waves that complete a resonance with the piece's phases."""
    integers = np.array(torus.theory.resonance) // max(math.gcd(*torus.theory.resonance), 1)
    resonant = set(np.flatnonzero(integers).tolist())

    def is_tied(phases: set[int], wave: _Wave) -> bool:
        completes = resonant - phases == {wave.third} and resonant != {wave.body, wave.third}
        return completes and wave.order % integers[wave.third] == 0

    totals = [jnp.zeros((len(family.own), 6)) for family in torus.families]
    for k, pulls, thirds, orders, values in _contacts(torus, other_terms, is_tied):
        family, patch = torus.families[k], torus.patches[k]
        own, other = (np.array(indices)[:, None, None] for indices in (family.own, family.other))
        longitudes = each(lambda orbit: orbit.longitudes, patch.orbit)[:, None]
        ahead = integers[own] * (longitudes - torus.phases[own]) + integers[other] * (
            patch.angles - torus.phases[other]
        )
        multiples = orders / np.where(integers[thirds], integers[thirds], 1)
        phases = (orders * torus.phases[thirds])[..., None, None] - multiples[..., None, None] * ahead[:, None]
        shift = (values * cis(phases)[:, :, None]).sum(axis=1).real
        source = torus.variation(k, share, *((0 * shift, shift) if pulls else (shift, 0.0)))
        if not pulls:
            source += each(Patch.bending, patch, terms[k][:, 0], shift[:, 0]) / 2
        totals[k] += each(Patch.mean, patch, source)
    return totals


def _contacts(torus: Torus, terms: Fields, matters: Callable[[set[int], _Wave], bool]) -> Iterator[_Contact]:
    """Yield the waves that reach each family, keeping those for which `matters(phases of the piece, wave)` is true."""
    counts = [min(own.shape[2] // 2, _HIGHEST) for own in terms]
    waves = [
        _Wave(body, third, order, 1.0 if 2 * order == own.shape[2] else 2.0)
        for family, own, count in zip(torus.families, terms, counts, strict=True)
        for body, third in zip(family.own, family.other, strict=False)
        for order in range(1, count + 1)
    ]
    table = None
    for k, family in enumerate(torus.families):
        phases = [{*pair} for pair in zip(family.own, family.other or family.own, strict=True)]
        for pulls in (False, True)[: 1 + (PULL in family.members)]:
            chosen = [
                [
                    m
                    for m, wave in enumerate(waves)
                    if wave.body == body and wave.third not in own and matters(own, wave)
                ]
                for body, own in zip(family.other if pulls else family.own, phases, strict=True)
            ]
            if not (width := max(map(len, chosen))):
                continue
            table = _table(torus, terms, counts) if table is None else table
            indices = np.array([row + [0] * (width - len(row)) for row in chosen])
            _, thirds, orders, weights = np.moveaxis(np.array(waves)[indices], -1, 0)
            values = table[indices] * (weights * (np.arange(width) < [[len(row)] for row in chosen]))[..., None, None]
            values = torus.at_pullers(k, values) if pulls else values[..., None, :]
            yield _Contact(k, pulls, thirds.astype(int), orders, values)


def _table(torus: Torus, terms: Fields, counts: list[int]) -> Array:
    """The complex amplitude of every wave at the nodes of its body's orbit, of shape (wave, 6, orbit)."""
    rows = [
        jnp.moveaxis(each(Patch.harmonics, patch, own)[:, :, 1 : count + 1], 2, 1).reshape(-1, 6, own.shape[-1])
        for patch, own, count in zip(torus.patches, terms, counts, strict=True)
        if count
    ]
    return jnp.concatenate(rows)
