"""The results of `fit` and `fit_observations`."""

import dataclasses
from typing import Any

import numpy as np

from elements import State

from .._dynamics.format import html_table
from .._dynamics.system import System
from ._observations import Observations


class _Estimate:
    """The attributes and methods that `Fit` and `ObservationFit` share."""

    state: State
    system: System
    parameters: dict[str, np.ndarray]
    covariance: np.ndarray
    converged: bool

    @property
    def uncertainties(self) -> dict[str, np.ndarray]:
        """The standard deviations of "position", "velocity" and each parameter."""
        shapes = {"position": (3,), "velocity": (3,)} | {name: value.shape for name, value in self.parameters.items()}
        parts = np.split(np.sqrt(np.diag(self.covariance)), np.cumsum([np.prod(s, dtype=int) for s in shapes.values()]))
        return {name: part.reshape(shape) for (name, shape), part in zip(shapes.items(), parts, strict=False)}

    def plot(self, axes: Any = None, *, si: bool | None = None, title: str | None = None) -> Any:
        """Draw the residuals, and return the Matplotlib figure. See `lagrange.plot.residuals`."""
        from .. import plot

        si = self.system.reference is not None if si is None else si
        return plot.residuals(self, axes, si=si, title=title)  # type: ignore[arg-type]

    def _table(self, caption: str) -> str:
        values = {"position": self.state.position, "velocity": self.state.velocity} | self.parameters
        rows = [[name, value, self.uncertainties[name]] for name, value in values.items()]
        caption += ", not converged" * (not self.converged)
        return html_table(caption, [["", "value", "standard deviation"], *rows])

    def _line(self, quality: str) -> str:
        values = "".join(f", {name} = {value} ± {self.uncertainties[name]}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({quality}{values}{', not converged' * (not self.converged)})"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit(_Estimate):
    """The result of `fit`.

    Attributes:
        state: The fitted position and true velocity at `t0`.
        system: The system, with the fitted values of its parameters.
        parameters: The fitted values, by address.
        times: The T times of the observations.
        residuals: The observed minus the computed positions, of shape (T, 3).
        covariance: The covariance of the position, the velocity and then the parameters. It follows from `sigma`, or
            without one from the residuals. It takes the errors to be independent, so it is too small if they are
            errors of the model.
        converged: Whether the minimum was found. If it was not, the result is the best orbit that was tried.
        computed: The fitted states at `times`.
        chi2: The sum of the squared residuals, each divided by its `sigma`. It is None if no `sigma` was given.
    """

    state: State
    system: System
    parameters: dict[str, np.ndarray]
    times: np.ndarray
    residuals: np.ndarray
    covariance: np.ndarray
    converged: bool
    computed: State
    chi2: float | None = None

    @property
    def rms(self) -> float:
        """The root mean square of the residuals' lengths."""
        return float(np.sqrt((self.residuals**2).sum(axis=-1).mean()))

    def orbital_residuals(self) -> np.ndarray:
        """The residuals' radial, transverse and normal components, of shape (T, 3)."""
        r, v = np.asarray(self.computed.position), np.asarray(self.computed.velocity)
        radial, normal = (w / np.maximum(np.linalg.norm(w, axis=1, keepdims=True), 1e-300) for w in (r, np.cross(r, v)))
        return np.einsum("ktj,tj->tk", [radial, np.cross(normal, radial), normal], self.residuals)

    def _repr_html_(self) -> str:
        return self._table(f"A fit of {len(self.times)} positions: {self.rms:.4g} RMS")

    def __repr__(self) -> str:
        return self._line(f"rms = {self.rms:.4g}")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ObservationFit(_Estimate):
    """The result of `fit_observations`.

    Attributes:
        state: The fitted position and true velocity at `t0`.
        system: The system, with the fitted values of its parameters.
        parameters: The fitted values, of the system and of the measurements, by address.
        observations: The observations by name, with the fitted values of their parameters.
        residuals: The observed minus the computed values, by the name of their observations.
        covariance: The covariance of the position, the velocity and then the parameters. It follows from the sigmas as
            they were given, and is not rescaled by `chi2`.
        converged: Whether the minimum was found. If it was not, the result is the best orbit that was tried.
        chi2: The sum of the squared residuals, each divided by its sigma, including the residuals of the priors.
        degrees_of_freedom: The number of measured values and priors, minus the number of unknowns. If the model and
            the sigmas are right, `chi2` is about as large.
    """

    state: State
    system: System
    parameters: dict[str, np.ndarray]
    observations: dict[str, Observations]
    residuals: dict[str, np.ndarray]
    covariance: np.ndarray
    converged: bool
    chi2: float
    degrees_of_freedom: int

    def _repr_html_(self) -> str:
        return self._table(f"A fit with χ² = {self.chi2:.5g}, for {self.degrees_of_freedom} degrees of freedom")

    def __repr__(self) -> str:
        return self._line(f"chi2 = {self.chi2:.5g}")
