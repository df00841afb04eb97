"""Least-squares fits of an orbit to positions, or to any measurements."""

from ._fit import ConvergenceWarning, fit, fit_observations
from ._observations import Observations
from ._results import Fit, ObservationFit

__all__ = ["ConvergenceWarning", "Fit", "ObservationFit", "Observations", "fit", "fit_observations"]
