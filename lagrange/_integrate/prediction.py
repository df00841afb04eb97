"""A first guess for the sweeps, from the segments before.

Segments that span the same whole number of turns begin at the same place on the orbit. Unless the perturbation changes
quickly with time, their solutions then differ by the slow precession alone, and extrapolating them saves most of the
sweeps. A guess is never taken on trust: the sweeps from it must meet the same tolerance.
"""

import math
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._dynamics.nbody.group import Group
from .problem import Point
from .winding import TURN

DEPTH = 6
"""The number of solutions that are kept."""

NO_RHYTHM = 1e3
"""A stand-in for no length: an angle that is longer than any segment, and no whole number of turns."""

_ROUND = 0.3
"""Below this eccentricity, uniform motion is a better guess at a planet's longitude than no motion."""
_REST = 300
"""The steps for which whole turns are given up, once they have not helped."""
_FORGETTING = TURN / 400
"""The angle by which `Rhythm.ceiling` rises at each accepted segment. A length that failed is then tried again after
some hundreds of segments, so that failures cost under a percent."""
_REFRESH = 128
"""One segment in so many begins without a guess, which shows how fast the sweeps converge."""

_EXTRAPOLATIONS = np.array([[(-1.0) ** k * math.comb(n, k + 1) for k in range(DEPTH)] for n in range(DEPTH + 1)])
"""Row n continues the polynomial through the last n solutions."""


def mean_rates(point: Point) -> Array:
    """For planets on round orbits, the mean motions in the rows of their fast angles. Otherwise zeros."""
    if not isinstance(point.x, Group):
        return jnp.zeros(len(point.x_low))
    x, survey = point.x.members, point.survey
    return (survey.orientation.mean_motion[:, None] * (survey.e < _ROUND) * x._mask(x.fast_angle)).ravel()


class Rhythm(NamedTuple):
    """The record that keeps segments at one whole number of turns, so that their solutions can be extrapolated.

    The last `repeats` accepted segments in a row have had the length `step`.
    """

    step: Array
    repeats: Array
    rest: Array
    """The number of attempts that remain before steps are rounded to whole turns again."""
    ceiling: Array
    """The length that failed last. It rises with time, since the orbit may have changed."""

    @classmethod
    def first(cls) -> Self:
        return cls(jnp.zeros(()), jnp.zeros(()), jnp.zeros(()), jnp.full((), NO_RHYTHM, float))

    def weights(self, step: Array, ends: Array) -> Array:
        """The weights of the kept solutions in the first guess. They are all zero if no guess is to be made.

        `ends` holds those solutions at their last node, in units of the tolerance.
        """
        known = jnp.where(step == self.step, self.repeats, 0.0)
        errors = [abs(jnp.diff(ends, order, axis=0)[0]).max() for order in range(DEPTH)]  # of each order's last guess
        weights, falling = jnp.zeros(DEPTH), known % _REFRESH != 0
        for order in range(1, DEPTH + 1):
            gains = order == DEPTH or (errors[order] < errors[order - 1] / 3) | (known == order)
            falling &= (known >= order) & gains
            weights = jnp.where(falling, _EXTRAPOLATIONS[order], weights)
        return weights

    def followed(self, step: Array, accepted: Array, weights: Array) -> Self:
        """The rhythm after an attempt at a segment of the angle `step`, whose first guess had these `weights`."""
        whole = accepted & (step == jnp.round(step / TURN) * TURN)
        repeats = jnp.where(whole, jnp.where(step == self.step, self.repeats + 1, 1.0), 0.0)
        useful = (repeats < 4) | (self.repeats % _REFRESH == 0) | (weights[0] != 0)
        ceiling = jnp.where(accepted, jnp.minimum(self.ceiling + _FORGETTING, NO_RHYTHM), step)
        return type(self)(step, repeats, jnp.where(useful, jnp.maximum(self.rest - 1, 0.0), _REST), ceiling)

    def rounded(self, wanted: Array, boldest: Array) -> Array:
        """The next step. It keeps its whole turns until more fit, or until it fails.

        An easy segment cannot show how much longer it might be, so a longer one is tried, up to `boldest`.
        """
        tried = jnp.minimum(boldest, jnp.minimum((self.step + self.ceiling + TURN) / 2, self.ceiling - TURN / 2))
        turns = jnp.floor(jnp.maximum(wanted * 1.05, tried * 1.001) / TURN)
        turns = jnp.minimum(turns, jnp.ceil(self.ceiling / TURN - 0.5) - 1 + (wanted > self.ceiling) * turns)
        whole = jnp.maximum(turns * TURN, jnp.where(self.repeats > 0, self.step, 0.0))
        return jnp.where((self.rest == 0) & (whole > 0), whole, wanted)


class Solutions(NamedTuple):
    """The unknowns of the last segments, the newest first."""

    kept: tuple[Array, ...]

    @classmethod
    def blank(cls, size: int, nodes: int) -> Self:
        return cls((jnp.zeros((size, nodes)),) * DEPTH)

    def ends(self) -> Array:
        return jnp.array([each[:, -1] for each in self.kept])

    def guess(self, weights: Array) -> Array:
        terms = (weight * each for weight, each in zip(weights, self.kept, strict=True))
        return sum(terms, jnp.zeros(()))

    def added(self, unknowns: Array) -> Self:
        return type(self)((jnp.where(jnp.isfinite(unknowns), unknowns, 0.0), *self.kept[:-1]))
