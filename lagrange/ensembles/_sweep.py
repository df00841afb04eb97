"""`sweep`: a grid or a sample of starts and parameters."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import jax
import numpy as np

from elements import ElementSet
from gauges import Gauge, Osculating
from lagrange_runtime import ByIdentity, is_transforming, warn

from .._dynamics.arguments import require_label
from .._dynamics.equations import AnySystem
from .._dynamics.parameters import with_factors
from .._files.disk import require_writable
from .._propagation.execute import Report, checked_run
from .._propagation.progress import progress_bar
from .._propagation.trajectory import Trajectory
from .._version import __version__
from ._job import Job, states, states_and_elements, target
from ._members import Members, require_count, require_room
from ._store import Store, is_reserved
from ._workers import Workers, in_threads, on_cluster

_ROWS_IN_A_CHUNK = 100_000
"""The limit on the number of members times the number of output times, in a chunk of the default size."""


def sweep(
    system: AnySystem,
    initial: ElementSet,
    times: Any,
    vary: Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int = 0,
    measure: Callable[[Trajectory], Mapping[str, Any]] | None = None,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
    workers: int | None = None,
    chunk: int | None = None,
    progress: Report | None = None,
    elements: type[ElementSet] | None = None,
    gauge: Gauge = Osculating(),
    initial_gauge: Gauge = Osculating(),
    t0: Any = 0,
    rtol: Any = 1e-12,
    solver: Any = None,
    max_steps: Any = 10**6,
    si: bool | None = None,
) -> Any:
    """Propagate an ensemble, and return an xarray dataset. The keywords that are not listed are those of `propagate`.

    A member that fails has a `status` and a `cause`, and NaN at the times that it did not reach.

    Args:
        vary: For each quantity, a list of values; every combination is run. A quantity is a field of `initial`, "mu",
            or a parameter such as "j2.j2" or "j2.scale". One number of a vector is named as in "position[0]".
        samples: The number of members to run, in place of a grid. Give each quantity a SciPy distribution, or a value
            for each member.
        seed: The seed of the random samples.
        measure: What to keep of a member's trajectory, as a dict of arrays, in `jax.numpy`. The default is the
            positions and the velocities, and the elements if `elements` is given.
        out: A folder to which the results stream. The same call resumes an interrupted sweep there.
        client: A Dask client, or a scheduler's address. The default is threads of this process.
        workers: The number of those threads. The default is one for each core.
        chunk: The number of members in a task.
        progress: A function that is called with the fraction that is done. The default is a bar, on a terminal.
        si: Whether to label the results with SI units. By default they are if the system has an epoch.
    """
    if is_transforming():
        raise ValueError("sweep cannot run under jit, vmap or grad: use jax.vmap of propagate there")
    run, times = checked_run(system, initial, times, elements, gauge, initial_gauge, t0, rtol, solver, max_steps)
    require_label(initial, initial_gauge.label, "initial", "initial_gauge")
    if run.batch_shape(initial):
        raise ValueError("initial must be one orbit: give the values that differ in vary")
    if not (isinstance(vary, Mapping) and vary and len(times)):
        raise ValueError('sweep needs a time, and a dict of what to vary, such as {"e": [0.1, 0.2]}')
    if not (measure is None or callable(measure)):
        raise ValueError(f"measure must be a function of a trajectory, not {measure!r:.60}")
    if client is not None and workers is not None:
        raise ValueError("workers counts the threads of this process: with a client, the cluster decides")
    for name, count in {"workers": workers, "chunk": chunk, "samples": samples}.items():
        require_count(1 if count is None else count, name)

    run, initial = run._replace(system=with_factors(run.system)), initial.with_label(None)._broadcast(initial.shape)
    targets = {name: target(name, run.system, initial) for name in vary}
    if len({*targets.values()}) < len(targets):
        raise ValueError(f"vary names one quantity twice: {', '.join(targets)}")
    folder = None if out is None else Path(out)
    if is_new := _is_new(folder):
        # What a measure keeps is known only after the first chunk, when the room is checked again.
        least = 8 * (1 if measure else 6 * len(times) * system.mu.size)
        require_room(samples or 1, (samples or 0) * len(vary), least, folder)
    members = Members.of(vary, {name: each.unit for name, each in targets.items()}, samples, seed)
    if is_new:
        require_room(members.size, 0, least, folder)
    kept = ByIdentity(measure or (states if elements is None else states_and_elements))
    job = jax.tree.map(np.asarray, Job(run, initial, times, tuple(targets.values()), kept))
    chunk = min(chunk or max(1, min(members.size // 64, 512, _ROWS_IN_A_CHUNK // len(times))), members.size)

    units = {"time": "s", "position": "m", "velocity": "m/s"} | {
        name: each.unit or "" for name, each in targets.items()
    }
    units |= {f"element_{name}": run.elements._unit(name) for name in run.elements.field_names()}
    si = system.reference is not None if si is None else si
    units = {name: unit for name, unit in units.items() if si or unit == "rad"}
    with (
        on_cluster(job, client) if client is not None else in_threads(job, workers) as hands,
        _reporting(progress) as report,
    ):
        store = _fill(folder, job, members, chunk, units, hands, report)
    if failed := np.count_nonzero(store.arrays["status"][:]):
        warn(f"{failed:,} of the {members.size:,} members failed: see the variables status and cause", MemberWarning)
    return store.dataset(lazily=out is not None)


class MemberWarning(UserWarning):
    """Some members of a sweep failed."""


def _fill(
    path: Path | None, job: Job, members: Members, chunk: int, units: dict[str, str], workers: Workers, report: Report
) -> Store:
    """Compute and store the missing chunks.

    On resuming, one finished chunk is computed again, to check that the user's functions have not changed.
    """
    digest = job.digest(np.array(members.shape), *members.values.values())
    store = None if path is None or _is_new(path) else Store.open(path, "r+")
    another = ValueError(f"{path} holds another sweep: give a new folder, or remove that one")
    if store and store.group.attrs["digest"] != digest:
        raise another
    chunk = store.chunk if store else chunk
    pending = store.pending() if store else np.ones(-(-members.size // chunk), bool)

    def computed(indices: np.ndarray) -> Any:
        return closing(workers.results((k * chunk, members.rows(k * chunk, chunk)) for k in indices.tolist()))

    with computed(np.flatnonzero(~pending)[:1]) as repeated:
        if store and not all(store.agrees(*each) for each in repeated):
            raise another
    with computed(np.flatnonzero(pending)) as results:
        for done, (start, values) in enumerate(results, int(sum(~pending)) + 1):
            store = store or _created(path, job, members, chunk, values, units, digest)
            store.write(start, values)
            report(done / len(pending))
    assert store
    return store


def _is_new(path: Path | None) -> bool:
    """Whether there is no sweep to resume. A folder that cannot be written is refused."""
    if path is None:
        return True
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if is_new := not path.exists() or (path.is_dir() and not any(path.iterdir())):
        try:
            require_writable(path.with_name(f"{path.name}.part") if path.name else path)
        except OSError as error:
            raise ValueError(f"cannot write {path} ({error.strerror}): name another folder") from None
    return is_new


def _created(
    path: Path | None, job: Job, members: Members, chunk: int, like: Any, units: dict[str, str], digest: str
) -> Store:
    if taken := [name for name in like if name != "status" and (is_reserved(name) or name in members.values)]:
        raise ValueError(f"measure returns {taken[0]!r}, which the dataset uses for something else: rename it")
    require_room(members.size, 0, sum(values[0].nbytes for values in like.values()), path)
    attributes = {"lagrange_version": __version__, "digest": digest, "t0": float(job.run.t0)}
    attributes |= {"elements": job.run.elements.__name__, "gauge": job.run.gauge.name}
    if reference := job.run.system.reference:
        attributes |= {"centre": reference.centre, "frame": reference.frame, "epoch": reference.epoch.isot}
        attributes["time_scale"] = reference.scale.upper()
    return Store.create(path, members, job.times, chunk, like, units, attributes)


@contextmanager
def _reporting(progress: Report | None) -> Iterator[Report]:
    if progress:
        yield progress
    else:
        with progress_bar("Sweeping") as report:
            yield report
