"""The workers that compute the chunks: threads of this process, or the workers of a Dask cluster.

Only a few chunks are under way at a time, and their results come back here, so that the workers need no common disk.
"""

import concurrent.futures
import functools
import itertools
import os
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ._job import Job

_FIRST_CALL = threading.Lock()


class Workers(NamedTuple):
    submit: Callable[[np.ndarray], Any]
    wait: Callable[..., Any]
    width: Callable[[], int]
    """The number of threads, which on a cluster may change."""

    def results(self, chunks: Iterable[tuple[int, np.ndarray]]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """Yield the index of each chunk's first member with the chunk's results, in the order in which they finish."""
        waiting, running = iter(chunks), dict[Any, int]()
        try:
            while True:
                room = max(0, 2 * self.width() + 1 - len(running))
                running |= {self.submit(rows): start for start, rows in itertools.islice(waiting, room)}
                if not running:
                    return
                for future in self.wait(list(running), return_when="FIRST_COMPLETED").done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


@contextmanager
def in_threads(job: Job, count: int | None) -> Iterator[Workers]:
    """Provide a pool of threads. Compiled code runs without Python's lock, so they use all the cores and share it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool, compute = concurrent.futures.ThreadPoolExecutor(count or cores), _compiling_once(job)
    try:
        yield Workers(lambda rows: pool.submit(compute, rows), concurrent.futures.wait, lambda: count or cores)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def on_cluster(job: Job, client: Any) -> Iterator[Workers]:
    import cloudpickle
    import distributed

    if not isinstance(client, str | distributed.Client):
        raise ValueError(f'client must be a Dask Client, or an address such as "tcp://host:8786", not {client!r:.60}')
    own = distributed.Client(client, set_as_default=False) if isinstance(client, str) else client
    try:
        # As a task, and not as scattered data, so that the scheduler can make it again when its worker is lost.
        parcel = own.submit(bytes, cloudpickle.dumps(job), key=f"job-{uuid.uuid4().hex}")
        submit = functools.partial(own.submit, _chunk_of, parcel, pure=False)
        yield Workers(submit, _wait_on(own), lambda: sum(own.nthreads().values()))
    finally:
        if own is not client:
            own.close()


def _wait_on(client: Any) -> Callable[..., Any]:
    import distributed

    def wait(futures: list[Any], return_when: str) -> Any:
        with client.as_current():
            return distributed.wait(futures, return_when=return_when)

    return wait


def _chunk_of(parcel: bytes, rows: np.ndarray) -> dict[str, np.ndarray]:
    with _FIRST_CALL:
        compute = _opened(parcel)
    return compute(rows)


@functools.lru_cache(maxsize=4)
def _opened(parcel: bytes) -> Callable[[np.ndarray], Any]:
    """Unpickle a job, once on each worker, since unpickling makes new functions that would be compiled again."""
    import cloudpickle

    return _compiling_once(cloudpickle.loads(parcel))


def _compiling_once(job: Job) -> Callable[[np.ndarray], Any]:
    lock, prepare = threading.Lock(), functools.cache(lambda: job.chunk(np.zeros((0, len(job.targets)))))

    def compute(rows: np.ndarray) -> dict[str, np.ndarray]:
        with lock:
            prepare()
        return job.chunk(rows)

    return compute
