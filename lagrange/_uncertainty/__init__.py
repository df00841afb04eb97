"""The uncertainty of an orbit, carried along it linearly in any element set and gauge."""

from .covariance import Uncertainty, propagate_covariance

__all__ = ["Uncertainty", "propagate_covariance"]
