"""The few orbits of an averaged run at which its error is estimated, and its short-period terms are resolved."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from lagrange_runtime import is_transforming

from .conversion import orbits_of
from .torus import Orbit

_FEWEST_TIMES = 32
"""A run with fewer output times than this gets this many more, so that the extremes of a, e and i are not missed."""
_ALIKE = 0.05
"""Two orbits count as one if their ln a, ln(1 − e) and tan(i/2) differ by less than this."""


def times_to_add(times: Any, t0: Any) -> np.ndarray:
    """The extra output times for a run that has few.

    They are spread by the golden ratio, and so fall neither on the user's times nor in step with a cycle.
    """
    if is_transforming() or not 0 < len(times) < _FEWEST_TIMES:
        return np.zeros(0)
    first, last = np.min(times, initial=t0), np.max(times, initial=t0)
    added = first + (last - first) * (np.arange(1, _FEWEST_TIMES + 1) * (np.sqrt(5) - 1) / 2 % 1)
    return added[~np.isin(added, times)]


def without(added: np.ndarray, rows: tuple[Orbit, Any, Any], times: Any) -> tuple[tuple[Orbit, Any, Any], Any]:
    """The results of `mean_rows`, and their times, with those at the `added` times removed."""
    if not len(added):
        return rows, times
    (orbits, turns, guides), kept = rows, np.append(True, ~np.isin(times, added))
    orbits = Orbit(*(leaf[np.tile(kept, len(turns))] for leaf in orbits))
    return (orbits, turns[:, kept], guides[:, kept]), times[kept[1:]]


def telling_rows(orbits: Orbit, count: int, occurrences: dict[str, Any], mu: Any) -> Orbit:
    """Pick the orbits at the two ends of each of the `count` runs, and where its a, e and i are extreme.

    Every run gives equally many. A row that is NaN is never preferred to the start. For a single run outside a JAX
    transformation, an extreme that is like an orbit already picked is dropped.
    """
    xp = jnp if is_transforming() else np
    for found in occurrences.values():  # a terminal event may come long after the last output
        if len(found.times):
            orbits = Orbit(*map(np.concatenate, zip(orbits, orbits_of(found.states, mu, found.times), strict=True)))
    z, t = orbits.z.reshape(count, -1, *orbits.z.shape[1:]), orbits.t.reshape(count, -1)
    with np.errstate(all="ignore"):
        shape = xp.array(
            [xp.log(z[..., 0]), xp.log(1 - xp.hypot(z[..., 1], z[..., 2])), xp.hypot(z[..., 3], z[..., 4])]
        )
    shape -= shape[:, :, :1]
    scores = xp.concatenate(
        [abs(t - t[:, :1])[None] + 0 * shape[0].sum(axis=-1), shape.max(axis=-1), -shape.min(axis=-1)]
    )
    chosen = xp.nan_to_num(scores, nan=-np.inf).argmax(axis=-1).T
    chosen = xp.column_stack([0 * chosen[:, 0], chosen])
    if count == 1 and xp is np:
        distinct = [*dict.fromkeys(chosen[0, :2])]
        for row in chosen[0, 2:]:
            if abs(shape[:, 0, distinct] - shape[:, 0, [row]]).max(axis=(0, 2)).min() > _ALIKE:
                distinct.append(row)
        chosen = np.array([distinct])
    rows = (z.shape[1] * np.arange(count)[:, None] + chosen).ravel()
    return Orbit(*(leaf[rows] for leaf in orbits))
