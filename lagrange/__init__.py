"""Perturbation theory in orbital elements, in any element set and any gauge.

Importing this package turns on JAX's 64-bit mode.
"""

from . import bodies, constants
from ._brackets import lagrange_brackets, poisson_bracket, poisson_brackets
from ._compare import Comparison, compare
from ._integrate.picard import Picard
from ._nbody.system import NBody
from ._perturbations.base import Perturbation, ValidityWarning
from ._perturbations.functions import DisturbingFunction, Force, Hamiltonian, Lagrangian
from ._perturbations.oblateness import J2
from ._perturbations.relativity import LenseThirring, Schwarzschild
from ._propagate import PropagationError, propagate
from ._rates import Rates, rates
from ._status import Status
from ._system import System
from ._trajectory import Trajectory
from .bodies import Body

__version__ = "0.1.0"

__all__ = [
    "J2",
    "Body",
    "Comparison",
    "DisturbingFunction",
    "Force",
    "Hamiltonian",
    "Lagrangian",
    "LenseThirring",
    "NBody",
    "Perturbation",
    "Picard",
    "PropagationError",
    "Rates",
    "Schwarzschild",
    "Status",
    "System",
    "Trajectory",
    "ValidityWarning",
    "bodies",
    "compare",
    "constants",
    "lagrange_brackets",
    "poisson_bracket",
    "poisson_brackets",
    "propagate",
    "rates",
]
