"""Many orbits at once, on all the cores or on a Dask cluster."""

from ._store import load_sweep
from ._sweep import MemberWarning, sweep

__all__ = ["MemberWarning", "load_sweep", "sweep"]
