"""Gauges: the ways to split a velocity, v = g + Φ, between motion along a conic and the conic's own change.

Importing this package turns on JAX's 64-bit mode.
"""

from ._base import Drive, Dynamics, Gauge
from ._canonical import Canonical
from ._custom import Custom
from ._energy import Energy
from ._generalised_lagrange import GeneralisedLagrange
from ._osculating import Osculating

__all__ = ["Canonical", "Custom", "Drive", "Dynamics", "Energy", "Gauge", "GeneralisedLagrange", "Osculating"]
