"""The real sky: time scales, frames and the planets, from packaged data alone; and tables of them for JAX."""

from ._ephemeris import MU
from ._tables import EarthRotation, Track
from ._time import seconds

__all__ = ["MU", "EarthRotation", "Track", "seconds"]
