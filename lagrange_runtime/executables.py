"""Compiled code on disk, found again without tracing. JAX's own cache traces first, which takes most of the time.

A user's function may change while its name stays, so only calls that are made of the library's own parts are kept.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import pkgutil
import platform
import secrets
import sys
import types
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

_PACKAGES = ("elements", "gauges", "lagrange", "lagrange_runtime")
_TRUSTED = {*_PACKAGES, "builtins", "copyreg", "equinox", "jax", "jaxlib", "numpy", "pkgutil"}


class Executables:
    def __init__(self, folder: Path) -> None:
        self.folder, self.known = folder, dict[Any, Any]()

    def call(self, fn: Any, jit: Any, jitted: Any, arguments: tuple[Any, ...]) -> Any:
        """`jitted(*arguments)`, where `jitted` is `jit(fn)`, and `jit` a partial of `jax.jit`."""
        static = np.atleast_1d(jit.keywords.get("static_argnums", ())).tolist()
        dynamic = tuple(value for k, value in enumerate(arguments) if k not in static)
        leaves, structure = jax.tree.flatten(dynamic)
        kinds = tuple((kind.shape, kind.dtype.name, kind.weak_type) for kind in map(jax.typeof, leaves))
        key = tuple(arguments[k] for k in static), structure, kinds
        if (jitted, key) not in self.known:
            self.known[jitted, key] = self._executable(fn, jit, key, arguments)
        return executable(*dynamic) if (executable := self.known[jitted, key]) else jitted(*arguments)

    def _executable(self, fn: Any, jit: Any, key: Any, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
        from jax.experimental.serialize_executable import deserialize_and_load, serialize

        name = f"{getattr(fn, '__module__', '')}.{getattr(fn, '__qualname__', '<')}"
        try:
            description = _pickled((name, key))
        except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
            return None
        if "<" in name:  # a closure, whose name does not identify it
            return None
        path = self.folder / f"{hashlib.sha256(_setting() + description).hexdigest()}.executable"
        with contextlib.suppress(Exception):  # whatever is wrong with the file, it is made anew
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                code, inputs, outputs = pickle.loads(stored[32:])
                return deserialize_and_load(code, inputs, outputs, execution_devices=jax.devices()[:1])
        # Code that came out of JAX's own cache is not stored whole. A new name makes sure that it is compiled here.
        renamed = lambda *own: fn(*own)  # noqa: E731
        renamed.__name__ = f"{fn.__name__}_{secrets.token_hex(6)}"
        executable, draft = jit(renamed).lower(*arguments).compile(), path.with_name(f"{renamed.__name__}.part")
        with contextlib.suppress(Exception):  # a full disk, or code that JAX cannot store, must not stop the run
            stored = _pickled(serialize(executable))
            draft.write_bytes(hashlib.sha256(stored).digest() + stored)
            draft.replace(path)
        return executable


class _OwnParts(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        named = value if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType) else type(value)
        if str(named.__module__).partition(".")[0] not in _TRUSTED or type(value).__name__ == "ByIdentity":
            raise pickle.PicklingError
        if named is not value and named.__module__.startswith("equinox"):  # its sentinels must stay the same objects
            for name, known in vars(sys.modules[named.__module__]).items():
                if known is value:
                    return pkgutil.resolve_name, (f"{named.__module__}:{name}",)
        return NotImplemented


def _pickled(value: Any) -> bytes:
    pickler = _OwnParts(stream := io.BytesIO())
    pickler.fast = True  # without a memo, equal values give equal bytes
    pickler.dump(value)
    return stream.getvalue()


@functools.cache
def _setting() -> bytes:
    """All else that the code depends on: the sources, the versions, JAX's settings and the processor."""
    root, processor = Path(__file__).parents[1], Path("/proc/cpuinfo")
    sources = (path.read_bytes() for package in _PACKAGES for path in sorted((root / package).rglob("*.py")))
    lines = processor.read_text().splitlines() if processor.exists() else []
    facts = (
        [version(name) for name in ("jax", "jaxlib", "equinox", "numpy")],
        sorted((key, value) for key, value in os.environ.items() if key.startswith(("JAX_", "XLA_"))),
        sorted({line for line in lines if line.startswith(("flags", "Features"))}) or platform.node(),
        (platform.python_version(), platform.machine(), jax.default_backend()),
    )
    return hashlib.sha256(b"".join(sources) + repr(facts).encode()).digest()
