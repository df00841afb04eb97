"""The check of a covariance, and its square root."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from elements.internal import first_index
from lagrange_runtime import as_numbers

_ROUNDING = 1e-6
"""The error that is forgiven in a correlation, since files give covariances to about seven digits."""


class FitCovariance(np.ndarray):
    """A covariance that remembers its fit's parameters, so that a measurement's can be named by a plain string."""

    addresses: tuple[str, ...] = ()

    @classmethod
    def of(cls, matrix: np.ndarray, addresses: Iterable[str]) -> "FitCovariance":
        (own := matrix.view(cls)).addresses = tuple(addresses)
        return own

    def __array_wrap__(self, array: np.ndarray, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def square_root(covariance: Any, size: int) -> np.ndarray:
    """Return S, with S Sᵀ = `covariance`. The matrix is checked by its correlations, so its units do not matter."""
    matrix = as_numbers(covariance, "covariance")
    if matrix.shape != (size, size):
        raise ValueError(
            f"covariance must have shape {(size, size)}, but has shape {matrix.shape}. Its rows are the position, the "
            "velocity, and then any parameters, which must be listed: for the covariance of a fit, pass "
            "parameters=fit.parameters. For the covariance in a file, pass its covariance_at(index)"
        )
    complaint = "covariance must be symmetric and positive semi-definite, but"
    if ((variances := np.diag(matrix)) < 0).any():
        raise ValueError(f"{complaint} the variance in row {variances.argmin()} is {variances.min():g}")
    sigmas = np.sqrt(variances)
    products = np.outer(sigmas, sigmas)
    if (uneven := abs(matrix - matrix.T) > _ROUNDING * products).any():
        j, k = first_index(uneven)
        raise ValueError(f"{complaint} entry {j, k} is {matrix[j, k]:g} and entry {k, j} is {matrix[k, j]:g}")
    if (excessive := abs(matrix) > (1 + _ROUNDING) * products).any():
        raise ValueError(f"{complaint} entry {first_index(excessive)} is a correlation beyond ±1")
    values, vectors = np.linalg.eigh((matrix + matrix.T) / np.where(products > 0, 2 * products, 1.0))
    if values[0] < -_ROUNDING:
        raise ValueError(f"{complaint} its correlations have the negative eigenvalue {values[0]:.3g}")
    return sigmas[:, None] * vectors * np.sqrt(np.where(values > np.finfo(float).eps * values[-1], values, 0.0))
