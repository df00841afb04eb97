"""Perturbation theory in orbital elements, in any element set and any gauge.

Importing this package turns on JAX's 64-bit mode.
"""

from . import bodies, constants, gyroscope
from ._brackets import lagrange_brackets, poisson_bracket, poisson_brackets
from ._by_field import Changes
from ._compare import Comparison, compare
from ._execute import PropagationError
from ._integrate.picard import Picard
from ._nbody.system import NBody
from ._perturbations.base import Perturbation, ValidityWarning
from ._perturbations.frames import AcceleratedFrame, RotatingFrame
from ._perturbations.functions import DisturbingFunction, Force, Hamiltonian, Lagrangian
from ._perturbations.gravity_field import GravityField
from ._perturbations.magnetic import UniformMagneticField
from ._perturbations.oblateness import J2, Zonal
from ._perturbations.relativity import LenseThirring, Schwarzschild
from ._perturbations.third_body import ThirdBody
from ._propagate import propagate
from ._rates import Rates, rates
from ._secular.mean_elements import instantaneous_elements, mean_elements, short_period_terms
from ._secular.propagate import MeanTrajectory, propagate_mean
from ._secular.rates import SecularRates, secular_rates
from ._status import Status
from ._system import System
from ._trajectory import Trajectory
from .bodies import Body

__version__ = "0.1.0"

__all__ = [
    "J2",
    "AcceleratedFrame",
    "Body",
    "Changes",
    "Comparison",
    "DisturbingFunction",
    "Force",
    "GravityField",
    "Hamiltonian",
    "Lagrangian",
    "LenseThirring",
    "MeanTrajectory",
    "NBody",
    "Perturbation",
    "Picard",
    "PropagationError",
    "Rates",
    "RotatingFrame",
    "Schwarzschild",
    "SecularRates",
    "Status",
    "System",
    "ThirdBody",
    "Trajectory",
    "UniformMagneticField",
    "ValidityWarning",
    "Zonal",
    "bodies",
    "compare",
    "constants",
    "gyroscope",
    "instantaneous_elements",
    "lagrange_brackets",
    "mean_elements",
    "poisson_bracket",
    "poisson_brackets",
    "propagate",
    "propagate_mean",
    "rates",
    "secular_rates",
    "short_period_terms",
]
