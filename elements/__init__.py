"""Two-body geometry: element sets, and their conversions to and from a position and a Keplerian velocity.

Importing this package turns on JAX's 64-bit mode.
"""

from lagrange_runtime import PrecisionWarning

from ._alternate_equinoctial import AlternateEquinoctial
from ._base import ElementSet, Label, State
from ._delaunay import Delaunay
from ._equinoctial import Equinoctial, TurnedEquinoctial
from ._hamilton import HamiltonVectors
from ._kepler import Kepler, KeplerAtEpoch
from ._kepler_equation import solve_kepler
from ._poincare import Poincare

__all__ = [
    "AlternateEquinoctial",
    "Delaunay",
    "ElementSet",
    "Equinoctial",
    "HamiltonVectors",
    "Kepler",
    "KeplerAtEpoch",
    "Label",
    "Poincare",
    "PrecisionWarning",
    "State",
    "TurnedEquinoctial",
    "solve_kepler",
]
