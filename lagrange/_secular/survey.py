"""The survey of an orbit: the spectra of its first-order rates, the strength of the perturbation, and resonances."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import Module, in_blocks, is_transforming

from .averaging import map_shares, tuned
from .patch import Patch
from .quadrature import harmonics, periodic_integral
from .theory import Theory
from .torus import Orbit, Torus, each

_NEGLIGIBLE = 1e-18
"""A rate below this fraction of the mean motion may be rounding error alone, which no number of nodes resolves."""
_BLOCK_POINTS, _BLOCK_ROWS = 2**14, 64
"""The most points, and the most orbits, that one compiled call handles."""
_PRESENT = 1e-9
"""A harmonic weaker than this fraction of the strongest may be rounding or aliasing, and drives no resonance."""
_LAG = 0.5
"""In radians of the orbit, the steps in time over which the steady terms are checked for quick change."""


class Survey(NamedTuple):
    """What the first-order rates at one orbit say of the theory.

    Attributes:
        spectra: For each family, two tables of the amplitude of each harmonic, as a fraction of the strongest harmonic
            of the same term, and at its largest over the terms. The first table judges the nodes for means, and the
            second for periodic terms.
        drift: The first-order mean rates of each body.
        strength: The small parameter: the largest short-period term, or the largest mean change of an element in a
            radian of the orbit. A change of a is taken relative to a.
        largest: The largest instantaneous rate that any one term causes, divided by the mean motion.
        haste: The angular frequency at which the steady terms change, divided by the mean motion.
        resonances: A row for each piece with two phases that are not declared resonant. It holds the amplitude, in
            radians, of the largest oscillation that a harmonic drives in its own argument, and that harmonic's two
            integers.
    """

    spectra: list[Any]
    drift: Any
    strength: Any
    largest: Any
    haste: Any
    resonances: Any


def mapped(fn: Callable[..., Any], theory: Theory, rows: Any, *extra: Any) -> Any:
    """Evaluate `fn(theory, row, *extra)` for each row, in blocks that bound the memory, and stack the results."""
    if is_transforming():
        return jax.lax.map(lambda row: fn(theory, row, *extra), rows)
    return in_blocks(
        _Bound._unchecked(fn=fn, theory=theory, extra=extra),
        rows,
        min(max(_BLOCK_POINTS // (theory.sizes[0] * max(theory.sizes[1:], default=1)), 1), _BLOCK_ROWS),
    )


def surveyed(theory: Theory, rows: Orbit) -> Survey:
    """Survey each of the orbits in `rows`. Their spectra are merged into one, by the largest value of each harmonic."""
    if is_transforming():
        found = mapped(_survey, theory, rows)
        return found._replace(spectra=[table.max(axis=0) for table in found.spectra])
    chunks = []
    for start in range(0, max(len(rows.t), 1), 256):
        found = mapped(_survey, theory, Orbit(*(np.asarray(leaf)[start : start + 256] for leaf in rows)))
        merged = [np.fmax.reduce(table, initial=0, keepdims=True) for table in found.spectra]
        chunks.append(found._replace(spectra=merged))
    found = jax.tree.map(lambda *parts: np.concatenate(parts), *chunks) if chunks[1:] else chunks[0]
    return found._replace(spectra=[table.max(axis=0) for table in found.spectra])


def _survey(theory: Theory, at: Orbit) -> Survey:
    theory, at = jax.lax.stop_gradient((theory, at))
    torus, zero = Torus(theory, at), jnp.zeros(())
    if not torus.families:
        return Survey([], jnp.zeros((theory.bodies, 6)), zero, zero, zero, jnp.zeros((0, 3)))
    per_tilt = 2 / (1 + at.z[:, 3] ** 2 + at.z[:, 4] ** 2)
    inverse_scales = jnp.column_stack([1 / at.z[:, 0], jnp.ones((theory.bodies, 2)), per_tilt, per_tilt, per_tilt**0])
    units = [(inverse_scales / torus.n[:, None])[np.array(family.own), :, None, None] for family in torus.families]

    def alone(share: Array) -> tuple[list[Array], list[Array], Array]:
        scaled = [unit * own for unit, own in zip(units, torus.first_order(share), strict=True)]
        tables = [each(_spectra, *pair).max(axis=0) for pair in zip(torus.patches, scaled, strict=True)]
        return scaled, tables, jnp.array([abs(own).max() for own in scaled]).max()

    # The pulls of the bodies lie on separate pieces, and so can share a pass.
    count = len(theory.names)
    shares = np.eye(count + (theory.bodies > 1), len(theory.part_names))
    shares[count:, count:] = 1
    scaled, tables, largest = map_shares(alone, shares)
    scaled = [own.sum(axis=0) for own in scaled]
    drift = torus.by_body([mean / unit[..., 0, 0] for mean, unit in zip(torus.means(scaled), units, strict=True)])
    weighted = [own * patch.orbit.weights[:, None, None] for own, patch in zip(scaled, torus.patches, strict=True)]
    strengths = [
        jnp.maximum(abs(periodic_integral(own[:, :5])).max(), abs(own.mean(axis=-1)).max()) for own in weighted
    ]
    haste = _haste(torus, units[0]) if set(theory.steady) & set(range(len(theory.system.terms))) else zero
    resonances = [jnp.zeros((0, 3))] + [
        each(_worst_resonance, patch, own[:, 0] / unit[:, 0])
        for family, patch, own, unit in zip(torus.families, tuned(torus, drift).patches, scaled, units, strict=True)
        if family.other and not family.ratio
    ]
    spectra = [own.max(axis=0) for own in tables]
    return Survey(spectra, drift, jnp.array(strengths).max(), largest.max(), haste, jnp.concatenate(resonances))


def _spectra(patch: Patch, rates: Array) -> Array:
    """The two tables of `Survey.spectra`, for the rates on one patch."""
    values = patch.harmonics(rates) if len(patch.angles) > 1 else rates
    turns = jnp.array([0 * patch.turns(), patch.turns()]) if len(patch.angles) > 1 else np.zeros((1, 1, 1))
    amplitudes = abs(patch.orbit.spectrum(values, turns[:, None])).max(axis=1)
    relative = jnp.where(amplitudes < _NEGLIGIBLE, 0.0, amplitudes / amplitudes.max())
    return jnp.broadcast_to(relative[:, abs(harmonics(rates.shape[1])).astype(int)], (2, *rates.shape[1:]))


def _haste(torus: Torus, units: Array) -> Array:
    """Estimate the haste of the steady terms.

    It is taken from the second difference of their rates in time, so that a force that grows linearly does not count.
    """
    theory, sheet = torus.theory, torus.patches[0].sheet
    share = torus.share(0, 1.0 * (np.arange(len(theory.part_names)) < len(theory.system.terms)))
    at = functools.partial(each, torus.expansions[0].first_order, share)
    rates = units * jax.lax.map(lambda lag: at(sheet._replace(t=sheet.t + lag / torus.n)), _LAG * np.arange(3))
    bend = abs(rates[0] - 2 * rates[1] + rates[2]).max() / (abs(rates).max() + _NEGLIGIBLE)
    return jnp.nan_to_num(jnp.sqrt(bend)) / _LAG


def _worst_resonance(patch: Patch, rate_of_a: Array) -> Array:
    """One row of `Survey.resonances`: the amplitude and the two integers of the patch's most resonant harmonic.

    A harmonic of da/dt changes the mean motion, and through it the harmonic's own argument. That takes two
    integrations, so its amplitude is divided by the square of its frequency.
    """
    turns, (own, other) = patch.turns(), np.meshgrid(harmonics(rate_of_a.shape[1]), patch.orders)
    sizes = abs(patch.orbit.spectrum(patch.harmonics(rate_of_a), turns))
    sizes = jnp.where(sizes > _PRESENT * sizes.max(), sizes, 0.0)
    amplitudes = (2 * abs(own * patch.slope) * sizes / (patch.own_rate**2 * ((own + turns) ** 2 + 1e-30))).ravel()
    worst = amplitudes.argmax()
    return jnp.array([amplitudes[worst], jnp.asarray(own.ravel())[worst], jnp.asarray(other.ravel())[worst]])


class _Bound(Module):
    """A function of one row, with its theory and its other arguments bound to it in a form that JAX can trace."""

    fn: Any = eqx.field(static=True)
    theory: Theory
    extra: tuple[Any, ...]

    def __call__(self, row: Any) -> Any:
        return self.fn(self.theory, row, *self.extra)
