"""Descent to the nearest minimum of χ² on one arc of the data, by the method of Levenberg and Marquardt."""

from typing import NamedTuple

import numpy as np

from . import _conic
from ._problem import Point, Problem

RESOLUTION = 1e-11
"""A combination of unknowns whose effect cancels to this fraction is not determined: the rest is rounding."""

_DOUBT = 0.05
"""The relative error that is assumed for the first guess of the state, until the data determine it better."""
_ASSUMED_NOISE = 1e-3
"""The assumed error of the data, relative to the orbit's size, if no sigma is given and residuals are too few."""
_FIRST_RADIUS = 8.0
"""The longest first step, in units of `_DOUBT`. It is 40% of the state."""
_CURVATURE = 1e-2
"""The fraction of a step's predicted fall in χ² that is attributed to the error of linearising, and added to the
damping. On a short arc, a weakly determined unknown would otherwise absorb that error, and wander far from its guess.
"""
_TRIALS = 12
"""The most trials of one step. Each that fails is followed by one a quarter as long, so they span seven decades."""


class Linear(NamedTuple):
    """The problem linearised at a point. Its Jacobian is `basis @ triangle`, with an orthonormal `basis`."""

    basis: np.ndarray
    triangle: np.ndarray
    widths: np.ndarray
    """How far each unknown may be from its guess."""
    least: float
    """The χ² that the best step would leave."""
    variance: float
    """The variance of the weighted residuals, as far as it is known."""

    @classmethod
    def of(cls, problem: Problem, point: Point, rows: np.ndarray, widths: np.ndarray) -> "Linear":
        basis, triangle = np.linalg.qr(rows)
        exact = cls(basis, triangle, widths, 0.0, 0.0)
        least = float(((point.residuals - rows @ exact.step(point.residuals, 0.0)) ** 2).sum())
        count = int(np.count_nonzero(problem.ages <= point.arc))
        freedom, reach = count - problem.size, (problem.reach(point) ** 2).sum() / count
        if problem.weighted:
            variance = max(1.0, least / max(freedom, 1))
        else:
            variance = max(least / max(freedom, 1), reach * _ASSUMED_NOISE**2 * (freedom < 3 and count < len(rows)))
        return exact._replace(least=least, variance=max(variance, reach * (100 * problem.rtol) ** 2))

    def step(self, residuals: np.ndarray, damping: float) -> np.ndarray:
        """The least-squares step, if moving an unknown by its width costs `damping` in χ²."""
        matrix, scales = self._damped(damping)
        target = np.append(residuals @ self.basis, np.zeros(len(scales)))
        return np.linalg.lstsq(matrix, target, rcond=RESOLUTION)[0] / scales

    def gain(self, residuals: np.ndarray, step: np.ndarray) -> float:
        """The fall of χ² that is predicted for a step."""
        change = self.triangle @ step
        return float(change @ (2 * residuals @ self.basis - change))

    def spread(self) -> np.ndarray:
        """Return S, such that S Sᵀ is the unknowns' covariance from this arc, with `widths` as the guess's errors."""
        matrix, scales = self._damped(self.variance)
        _, singular, directions = np.linalg.svd(matrix, full_matrices=False)
        return np.sqrt(self.variance) * directions.T / singular / scales[:, None]

    def _damped(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        matrix = np.vstack([self.triangle, np.diag(np.sqrt(damping) / self.widths)])
        scales = column_scales(matrix)
        return matrix / scales, scales


def column_scales(rows: np.ndarray) -> np.ndarray:
    """Return the length of each column of a Jacobian, to scale it by.

    The three columns of the position share one scale, as do those of the velocity, so that a column that holds only
    rounding error stays small.
    """
    scales = np.linalg.norm(rows, axis=0)
    scales[:3], scales[3:6] = scales[:3].max(), scales[3:6].max()
    return np.where(scales > 0, scales, 1.0)


def widths_at(problem: Problem, point: Point, rows: np.ndarray) -> np.ndarray:
    """Return how far each unknown may be from its guess.

    For the state this is the fraction `_DOUBT` of its size. For a parameter it is the change that affects the data as
    much.
    """
    own = _DOUBT * _conic.sizes(point.unknowns[:6], problem.mu(point.unknowns))
    effects = np.linalg.norm(rows[: problem.measured], axis=0)
    effect, values = max((effects[:6] * own).max(), np.sqrt(point.chi2)) or 1.0, abs(point.unknowns[6:])
    return np.append(own, np.divide(effect, effects[6:], out=np.where(values > 0, values, 1.0), where=effects[6:] > 0))


class Descent(NamedTuple):
    point: Point
    linear: Linear
    settled: bool


def descend(problem: Problem, point: Point, widths: np.ndarray, iterations: int) -> Descent | None:
    """Improve `point` on its own arc. The result is None if the derivatives are not finite.

    If the arc holds only part of the data, unknowns that it cannot determine stay near their guesses, and a fall of χ²
    within the noise is not pursued. If it holds all the data, the guess has no weight.
    """
    whole, radius, afresh = point.arc >= problem.ages.max(), _FIRST_RADIUS, False
    for left in range(iterations, -1, -1):
        rows = problem.linearised(point, afresh=afresh)[0]
        if not np.isfinite(rows).all():
            return None
        linear = Linear.of(problem, point, rows, widths)
        damping = 0.0 if whole else linear.variance
        step = linear.step(point.residuals, damping)
        gain, noise = linear.gain(point.residuals, step), ((problem.rtol * problem.reach(point)) ** 2).sum()
        if not whole and gain < linear.variance:
            return Descent(point, linear, True)
        if not left:
            break
        if gain < max(
            1e-6 * min(point.chi2, 100 * linear.variance), 1e2 * noise
        ):  # this last step is so small that it needs no new derivatives
            last = problem.tried(problem.stepped(point.unknowns, step), point.arc)
            return Descent(last if last and last.chi2 < point.chi2 else point, linear, True)
        # A small gain may be out of reach through the integration's own error, and is then not worth many trials.
        slight, fresh = gain < max(1e-3 * min(point.chi2, 1e3 * linear.variance), 1e8 * noise), problem.is_fresh(point)
        damping += _CURVATURE * gain * (not whole)
        better, radius = _advance(problem, point, linear, damping, radius, 2 if slight or not fresh else _TRIALS)
        if better is None and (slight or fresh):
            return Descent(point, linear, slight)
        point, afresh = better or point, better is None
    return Descent(point, linear, False)


def _advance(
    problem: Problem, point: Point, linear: Linear, least_damping: float, radius: float, trials: int
) -> tuple[Point | None, float]:
    """Return a point of lower χ², or None, and the length that is trusted for the next step, in units of `widths`."""
    for _ in range(trials):
        damping, step = least_damping, linear.step(point.residuals, least_damping)
        while (length := float(np.linalg.norm(step / linear.widths))) > radius:
            damping = max(3 * damping, 1e-9 * linear.gain(point.residuals, step) / length**2, 1e-300)
            step = linear.step(point.residuals, damping)
        trial, hoped = (
            problem.tried(problem.stepped(point.unknowns, step), point.arc),
            linear.gain(point.residuals, step),
        )
        if trial and point.chi2 - trial.chi2 < hoped / 2:
            # The step may have left a narrow, curved valley. A second one, by the same derivatives, returns to it.
            back = linear.step(trial.residuals - point.residuals + linear.basis @ (linear.triangle @ step), damping)
            if np.linalg.norm(back / linear.widths) < length:
                second = problem.tried(problem.stepped(trial.unknowns, back), point.arc)
                trial = second if second and second.chi2 < trial.chi2 else trial
        if trial and trial.chi2 < point.chi2:
            return trial, max(radius, 2 * length) if point.chi2 - trial.chi2 > hoped / 4 else length / 2
        radius = length / 4
    return None, radius
