"""Least-squares fits of an orbit to positions."""

from ._fit import ConvergenceWarning, Fit, fit

__all__ = ["ConvergenceWarning", "Fit", "fit"]
