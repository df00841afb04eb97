"""Compiled code on disk, from one process to the next."""

import contextlib
import contextvars
import hashlib
import os
import pickle
import secrets
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from .fingerprints import fingerprint, pickled
from .inputs import warn

_KEPT_FOR = 30 * 86_400
"""The seconds after which an entry that has not been used is dropped."""
CAPACITY = 64 * 2**20
"""The most bytes that the entries may hold. A propagation's loop takes about half a megabyte."""

_folder: Path | None = None
_is_storing = contextvars.ContextVar("is_storing", default=False)


def use_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keep compiled code on disk, so that the next process need not compile it. The command line does this by itself.

    The default folder is `LAGRANGE_CACHE`, which may be "off", or else `lagrange` in the user's cache folder. It holds
    code that will be run, so a folder that other people can write to gets a warning and is not used. The cache holds
    at most 64 MiB, and drops an entry that has not been used for 30 days. It never changes a result.
    """
    global _folder
    if folder is None and (folder := os.environ.get("LAGRANGE_CACHE")) == "off":
        _folder = None
        return
    path = Path(folder or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "lagrange")).expanduser()
    for each in (path, path / "compiled"):
        each.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(each):
            _folder = None
            warn(
                f"the cache {each} is not used, since others can write to it: make it yours, with chmod 700",
                UserWarning,
            )
            return
    _trim(_folder := path / "compiled")


def fetched(job: tuple[Any, ...], compile_as: Callable[[str], tuple[Any, Any]]) -> tuple[Any, Any]:
    """The structure of a job's results and its executable: from the disk, or else from `compile_as(suffix)`.

    A job that is made of the library's own parts is found by their names, without tracing. A user's function may
    change while its name stays, so a job that holds one is compiled by way of `by_content`.
    """
    if _folder is None or (name := fingerprint(job)) is None:
        return compile_as("")
    # Code that came out of JAX's own cache cannot be stored whole. A new name makes sure that it is compiled here.
    return _kept(_folder / f"{name}.executable", lambda: compile_as(f"_{secrets.token_hex(6)}"))


def by_content(lowered: Any) -> Any:
    """The executable of a lowered job: from the disk, where the text of its program identifies it, or else compiled."""
    if _folder is None or _is_storing.get() or jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return lowered.compile()
    if "callback" in (text := lowered.as_text()):  # it refers to a Python function of this process
        return lowered.compile()
    return _kept(_folder / f"{fingerprint((by_content, text))}.executable", lambda: (None, lowered.compile()))[1]


def _kept(path: Path, make: Callable[[], tuple[Any, Any]]) -> tuple[Any, Any]:
    """The structure of the results and the executable stored at `path`, or else those from `make()`, then stored."""
    from jax.experimental.serialize_executable import deserialize_and_load, serialize

    with contextlib.suppress(Exception):  # whatever is wrong with the file, it is made anew
        stored = path.read_bytes()
        if _is_private(path) and hashlib.sha256(stored[32:]).digest() == stored[:32]:
            results, (code, inputs, outputs) = pickle.loads(stored[32:])
            path.touch()
            return results, deserialize_and_load(code, inputs, outputs, execution_devices=jax.devices()[:1])
    token = _is_storing.set(True)
    try:
        results, executable = make()
    finally:
        _is_storing.reset(token)
    draft = path.with_name(f"{secrets.token_hex(6)}.part")
    with contextlib.suppress(Exception):  # a full disk, or code that JAX cannot store, must not stop the run
        stored = pickled((results, serialize(executable)))
        draft.touch(mode=0o600)
        draft.write_bytes(hashlib.sha256(stored).digest() + stored)
        draft.replace(path)
        _trim(path.parent)
    return results, executable


def _is_private(path: Path) -> bool:
    if not hasattr(os, "getuid"):  # Windows keeps no such bits
        return True
    facts = path.stat()
    return facts.st_uid == os.getuid() and not facts.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _trim(folder: Path) -> None:
    """Delete the entries that are too old or do not fit, keeping those that were used last.

    Files that end in "-cache" are JAX's, from earlier releases, and are always deleted.
    """
    entries = []
    for entry in folder.iterdir():
        with contextlib.suppress(OSError):  # another process may have removed it
            if entry.name.endswith((".executable", ".part", "-cache")):
                entries.append((entry.stat().st_mtime, entry.stat().st_size, entry))
    total = 0
    for used, size, entry in sorted(entries, reverse=True):
        if entry.name.endswith("-cache") or time.time() - used > _KEPT_FOR or (total := total + size) > CAPACITY:
            with contextlib.suppress(OSError):
                entry.unlink()
