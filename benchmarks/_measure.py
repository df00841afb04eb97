"""Timing and reporting."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Race(NamedTuple):
    seconds: float
    ratio: float
    result: np.ndarray


def race(run: Callable[[], Any], peer: Callable[[], Any], budget: float = 3.0) -> Race:
    """The least warm time of `run`, and the median of its ratios to the peer. They alternate, to meet the same load."""
    result, times, deadline = np.asarray(run()), [], time.perf_counter() + budget
    peer()
    while not times or time.perf_counter() < deadline:
        times.append((_seconds(run), _seconds(peer)))
    own, peers = np.transpose(times)
    return Race(own.min(), np.median(own / peers), result)


def error(found: Any, exact: Any) -> str:
    return f"{np.linalg.norm(np.asarray(found) - exact) / np.linalg.norm(exact):.0e}"


def figure(value: float) -> str:
    return f"{value:.2f}" if value < 3 else f"{float(f'{value:.2g}'):,g}"


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _seconds(run: Callable[[], Any]) -> float:
    """The processor's time for one run. Unlike the clock's, it leaves out most other work on the machine."""
    start = time.process_time()
    np.asarray(run())
    return time.process_time() - start
