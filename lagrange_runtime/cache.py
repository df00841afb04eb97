"""`use_cache`: keep compiled code from one process to the next."""

import contextlib
import os
import time
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

from .compiling import store_executables

_KEPT_FOR = 30 * 86_400
"""The seconds after which an entry is dropped."""


def use_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keep compiled code on disk, so that the next process starts quickly. The command line does this by itself.

    The default folder is `LAGRANGE_CACHE`, which may be "off", or else `lagrange` in the user's cache folder. It holds
    code that will be run, so it must be one that others cannot write to. Entries are dropped after 30 days.
    """
    if folder is None and (folder := os.environ.get("LAGRANGE_CACHE")) == "off":
        return
    path = Path(folder or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "lagrange")).expanduser()
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    (path := path / "compiled").mkdir(mode=0o700, exist_ok=True)
    for entry in path.iterdir():
        with contextlib.suppress(OSError):  # another process may have removed it
            if (
                entry.name.endswith((".executable", ".part", "-cache"))
                and time.time() - entry.stat().st_mtime > _KEPT_FOR
            ):
                entry.unlink()
    store_executables(path)
    if not jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(path))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        compilation_cache.reset_cache()
