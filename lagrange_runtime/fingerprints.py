"""Names for compiled code that change whenever the code would."""

import functools
import hashlib
import io
import os
import pickle
import pkgutil
import platform
import sys
import types
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax

_PACKAGES = ("elements", "gauges", "lagrange", "lagrange_runtime")
_TRUSTED = {*_PACKAGES, "builtins", "copyreg", "equinox", "jax", "jaxlib", "numpy", "pkgutil"}


def fingerprint(job: tuple[Any, ...]) -> str | None:
    """A hash of a job's function, its signature and `_setting`, or None unless its parts are the library's own."""
    fn, *rest = job
    name = f"{getattr(fn, '__module__', '')}.{getattr(fn, '__qualname__', '<')}"
    if "<" in name:  # a closure, whose name does not identify it
        return None
    try:
        return hashlib.sha256(_setting() + pickled((name, *rest))).hexdigest()
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
        return None


class _OwnParts(pickle.Pickler):
    """A pickler that refuses any object from outside the trusted packages, and any user's function."""

    def reducer_override(self, value: Any) -> Any:
        named = value if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType) else type(value)
        if str(named.__module__).partition(".")[0] not in _TRUSTED or type(value).__name__ == "ByIdentity":
            raise pickle.PicklingError
        if named is not value and named.__module__.startswith("equinox"):  # its sentinels must stay the same objects
            for name, known in vars(sys.modules[named.__module__]).items():
                if known is value:
                    return pkgutil.resolve_name, (f"{named.__module__}:{name}",)
        return NotImplemented


def pickled(value: Any) -> bytes:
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
