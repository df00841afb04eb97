"""Perturbation theory in orbital elements, in any element set and any gauge.

Importing this package turns on JAX's 64-bit mode.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _interrupts  # before JAX, whose import can swallow Ctrl-C

# isort: split

from lagrange_runtime import compilation, use_cache

from . import bodies, constants, gyroscope
from ._dynamics.brackets import lagrange_brackets, poisson_bracket, poisson_brackets
from ._dynamics.by_field import Changes
from ._dynamics.nbody.system import NBody
from ._dynamics.rates import Rates, rates
from ._dynamics.reference import Reference
from ._dynamics.status import Status
from ._dynamics.system import System
from ._integrate.picard import Picard
from ._perturbations.base import Perturbation, ValidityWarning
from ._perturbations.frames import AcceleratedFrame, RotatingFrame
from ._perturbations.functions import DisturbingFunction, Force, Hamiltonian, Lagrangian
from ._perturbations.gravity_field import GravityField
from ._perturbations.magnetic import UniformMagneticField
from ._perturbations.oblateness import J2, Zonal
from ._perturbations.relativity import LenseThirring, Schwarzschild
from ._perturbations.third_body import ThirdBody
from ._propagation.compare import Comparison, compare
from ._propagation.events import Event, Occurrences
from ._propagation.execute import PropagationError
from ._propagation.propagate import propagate
from ._propagation.sensitivity import megno, state_transition
from ._propagation.trajectory import Trajectory
from ._secular.frequencies import frequencies
from ._secular.mean_elements import instantaneous_elements, mean_elements, short_period_terms
from ._secular.propagate import propagate_mean
from ._secular.rates import SecularRates, secular_rates
from ._secular.trajectory import MeanTrajectory
from ._uncertainty import Uncertainty, propagate_covariance
from ._version import __version__ as __version__
from .bodies import Body

if TYPE_CHECKING:
    from .ensembles import sweep
    from .explorer import explore
    from .fitting import Observations, fit, fit_observations
    from .forces import earth_system, solar_system
    from .io import read

_interrupts.end_import()

_ON_DEMAND = {
    "earth_system": "forces",
    "solar_system": "forces",
    "fit": "fitting",
    "fit_observations": "fitting",
    "Observations": "fitting",
    "read": "io",
    "sweep": "ensembles",
    "explore": "explorer",
}
"""These live outside the core, and are imported when first used."""


def __getattr__(name: str) -> Any:
    if name in _ON_DEMAND:
        return getattr(importlib.import_module(f"{__name__}.{_ON_DEMAND[name]}"), name)
    if name in ("ensembles", "explorer", "fitting", "forces", "io", "papers", "plot", "sky", "symbolic"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "J2",
    "AcceleratedFrame",
    "Body",
    "Changes",
    "Comparison",
    "DisturbingFunction",
    "Event",
    "Force",
    "GravityField",
    "Hamiltonian",
    "Lagrangian",
    "LenseThirring",
    "MeanTrajectory",
    "NBody",
    "Observations",
    "Occurrences",
    "Perturbation",
    "Picard",
    "PropagationError",
    "Rates",
    "Reference",
    "RotatingFrame",
    "Schwarzschild",
    "SecularRates",
    "Status",
    "System",
    "ThirdBody",
    "Trajectory",
    "Uncertainty",
    "UniformMagneticField",
    "ValidityWarning",
    "Zonal",
    "bodies",
    "compare",
    "compilation",
    "constants",
    "earth_system",
    "explore",
    "fit",
    "fit_observations",
    "frequencies",
    "gyroscope",
    "instantaneous_elements",
    "lagrange_brackets",
    "mean_elements",
    "megno",
    "poisson_bracket",
    "poisson_brackets",
    "propagate",
    "propagate_covariance",
    "propagate_mean",
    "rates",
    "read",
    "secular_rates",
    "short_period_terms",
    "solar_system",
    "state_transition",
    "sweep",
    "use_cache",
]
