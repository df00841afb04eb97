"""A batch of orbits, outside any transformation."""

import operator
from typing import Any

import jax
import numpy as np

from elements import ElementSet, State
from lagrange_runtime import in_blocks

from .._dynamics.nbody.group import members
from .._integrate.eager import Failure, cartesian_rows, cartesian_start, run_eagerly
from .._integrate.run import Outcome, Run, run_traced
from .progress import Report, share

_BLOCK = 64
"""The number of orbits that go through one compiled loop. Fewer would not repay compiling it."""
_BRIEF, _FEW_TIMES = 1000, 240
"""The most steps and output times of an orbit in that loop, which can be neither watched nor interrupted."""


def run_batch(run: Run, orbits: ElementSet, times: np.ndarray, report: Report) -> tuple[Outcome, dict[int, Failure]]:
    """Integrate each orbit of a batch, and return the joined outcome, with the failures by the orbit's index.

    Many short runs are made in one compiled loop, which saves Python's overhead. The rest, and any that fail in that
    loop, are made one at a time.
    """
    count, parts, failures = orbits.shape[0], list[tuple[np.ndarray, Outcome]](), {}
    in_one_loop = count >= _BLOCK and 0 < len(times) <= _FEW_TIMES
    for first in range(0, count, _BLOCK):
        left = np.arange(first, min(first + _BLOCK, count))
        if in_one_loop:
            outcome = _briefly(run, _taken(orbits, left), times)
            finished = outcome.status == 0
            parts.append((left[finished], outcome if finished.all() else _taken(outcome, finished)))
            left = left[~finished]
            in_one_loop = len(left) < _BLOCK / 2
        for k in left.tolist():
            outcome, failures[k] = run_eagerly(run, _taken(orbits, k), times, share(report, k, count))
            parts.append((np.array([k]), _taken(outcome, None)))
        report(min(first + _BLOCK, count) / count)
    return _joined(run, parts, times), {k: failure for k, failure in failures.items() if failure}


def is_cartesian(outcome: Outcome) -> bool:
    return type(members(outcome.start.x)) is State


def _briefly(run: Run, block: ElementSet, times: np.ndarray) -> Outcome:
    brief = jax.tree_util.Partial(run_traced, run._replace(max_steps=np.minimum(run.max_steps, _BRIEF)), times=times)
    return in_blocks(brief, block, _BLOCK, integrates=True)


def _joined(run: Run, parts: list[tuple[np.ndarray, Outcome]], times: np.ndarray) -> Outcome:
    """Join the outcomes in the order of the batch. If one orbit changed to the Cartesian set, all are given in it."""
    places, outcomes = zip(*parts, strict=True)
    if any(map(is_cartesian, outcomes)):
        outcomes = tuple(each if is_cartesian(each) else _as_cartesian(run, each, times) for each in outcomes)
    order = np.argsort(np.concatenate(places))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[order], *outcomes)


def _as_cartesian(run: Run, outcome: Outcome, times: np.ndarray) -> Outcome:
    table = cartesian_rows(run.elements, run.system.mu, outcome.table, times)
    return Outcome(cartesian_start(run, outcome.start), table, outcome.status)


def _taken(tree: Any, index: Any) -> Any:
    return jax.tree.map(operator.itemgetter(index), jax.tree.map(np.asarray, tree))
