"""A sweep of 100,000 orbits of 100 revolutions, streamed to disk, on one worker and on two"""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

from ._measure import figure, header, row


def main() -> None:
    """In a new process, since this one is pinned to a core."""
    subprocess.run([sys.executable, "-m", __name__], check=True)


def _seconds(samples: int, **options: Any) -> float:
    from scipy.stats import uniform

    import lagrange as lg

    from ._oblate import SYSTEM, Case, orbit

    vary, span = {"e": uniform(0, 0.2), "i": uniform(0, 3.14), "j2.scale": uniform(0.5, 1)}, Case(orbit(), 100).span
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        lg.sweep(SYSTEM, orbit(), span, vary, samples=samples, out=folder, **options)
        return time.perf_counter() - start


def _warm(**options: Any) -> float:
    _seconds(200, **options)
    return _seconds(100_000, **options)


def _on_dask(workers: int) -> float:
    from distributed import LocalCluster

    with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        return _warm(client=cluster.scheduler_address)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, range(os.cpu_count() or 1))
    header("workers", "one, s", "two, s", "times as fast")
    for name, run in (("threads", lambda count: _warm(workers=count)), ("Dask processes", _on_dask)):
        one, two = run(1), run(2)
        row(name, figure(one), figure(two), figure(one / two))
