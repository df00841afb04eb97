"""Time, memory and error as the span grows, and time as the batch does"""

import time

import numpy as np
import psutil

import lagrange as lg

from ._measure import error, figure, header, race, row
from ._oblate import SYSTEM, Case, exact, orbit, with_heyoka, with_lagrange
from .batch import SPAN, orbits


def main() -> None:
    header("revolutions", "µs for each", "time ÷ heyoka's time", "growth of memory, MB", "error", "heyoka's error")
    for count in 10 ** np.arange(2, 7):
        case = Case(orbit(), count)
        peer = with_heyoka(case)
        seconds, ratio, position = race(with_lagrange(case), peer, budget=1)
        truth, memory = exact(case), _growth(case)
        cells = figure(1e6 * seconds / count), figure(ratio), f"{memory / 1e6:.1f}"
        row(f"{count:,}", *cells, error(position, truth), error(peer(), truth))

    print()
    header("orbits of 100 revolutions", "µs for each", "÷ the same in the smallest batch")
    each = {count: _batch(count) / count for count in (64, 512, 4096)}
    for count, seconds in each.items():
        row(f"{count:,}", figure(1e6 * seconds), figure(seconds / each[64]))


def _growth(case: Case) -> int:
    """The growth of the process's memory, in bytes, which is sampled as the run goes."""
    sizes = [psutil.Process().memory_info().rss]
    with_lagrange(case, progress=lambda _: sizes.append(psutil.Process().memory_info().rss))()
    return max(sizes) - sizes[0]


def _batch(count: int) -> float:
    states, taken = orbits(0.2, count).to_state(1), []
    for _ in range(4):
        start = time.perf_counter()
        np.asarray(lg.propagate(SYSTEM, states, SPAN).position)
        taken.append(time.perf_counter() - start)
    return min(taken)
