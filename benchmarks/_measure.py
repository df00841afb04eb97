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
    """The least warm time of `run`, and its ratio to the peer's. They alternate, so that both meet the same load."""
    result, times, deadline = np.asarray(run()), [], time.perf_counter() + budget
    while not times or time.perf_counter() < deadline:
        times.append((_seconds(run), _seconds(peer)))
    own = min(pair[0] for pair in times)
    peers = min([pair[1] for pair in times] + [_seconds(peer) for _ in range(5 - len(times))])
    return Race(own, own / peers, result)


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
    start = time.perf_counter()
    np.asarray(run())
    return time.perf_counter() - start
