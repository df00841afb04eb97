"""`fit` and `fit_observations`: two ways to state a problem for one solver."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from elements import ElementSet, State
from gauges import Osculating
from lagrange_runtime import as_numbers, is_transforming, warn

from .._dynamics.arguments import require, require_system
from .._dynamics.parameters import with_factors
from .._dynamics.system import System, prepared
from .._perturbations.base import ValidityWarning
from .._uncertainty.matrices import FitCovariance
from ._descent import RESOLUTION, column_scales
from ._observations import Components, Observations, checked_sigma, complete
from ._problem import Point, Problem
from ._results import Fit, ObservationFit
from ._search import solve


class ConvergenceWarning(UserWarning):
    """A fit ended before it had found its minimum, or the data do not single one out."""


def fit(
    system: System,
    initial: ElementSet,
    times: Any,
    positions: Any,
    *,
    parameters: Sequence[str] = (),
    sigma: Any = None,
    t0: Any = 0,
    rtol: float = 1e-12,
    max_iterations: int = 30,
) -> Fit:
    """Adjust the state at `t0`, and any `parameters`, so that the orbit passes closest to the `positions` at `times`.

    A parameter is addressed by its term and its name, as "radiation.reflectivity". "schwarzschild.scale" is the
    factor of a whole term, and "mu" is the centre's gravitational parameter. `sigma` holds the standard deviations of
    the positions, and broadcasts against them. Without it they count equally, and the covariance is scaled to the
    residuals.

    The fit begins with a short arc where the data are densest, and lengthens it, with up to `max_iterations` steps on
    each arc. If it does not converge, or cannot count the revolutions in a gap, it gives a `ConvergenceWarning`.
    """
    _require_start(system, initial, "fit")
    times, observed = complete(times, "times", "s"), complete(positions, "positions", "m")
    if times.ndim != 1 or observed.shape != (len(times), 3):
        raise ValueError(
            f"times and positions must have shapes (T,) and (T, 3), not {times.shape} and {observed.shape}"
        )
    errors = checked_sigma(1.0 if sigma is None else sigma, observed.shape, "sigma", "m")
    t0 = as_numbers(t0, "t0", unit="s", shape=())
    problem = _problem(
        system, [Components("position", times, observed, errors)], parameters, t0, rtol, sigma is not None
    )
    if observed.size <= problem.size:
        raise ValueError(f"{len(times)} positions are too few for {problem.size} unknowns")

    solution = _solved(problem, initial, t0, max_iterations)
    if solution.inseparable:
        raise ValueError(
            f"the positions do not determine {solution.inseparable}: fit fewer parameters, or a longer arc"
        )
    point, states = solution.point, solution.point.states[np.searchsorted(problem.times, times)]
    result = Fit(
        **solution.shared(problem, 1.0 if problem.weighted else point.chi2 / (observed.size - problem.size)),
        times=times,
        residuals=observed - states[:, :3],
        computed=_state(states),
        chi2=point.chi2 if problem.weighted else None,
    )
    _warn_of_doubts(result, solution, f"its residuals are {result.rms:.3g} RMS")
    return result


def fit_observations(
    system: System,
    initial: ElementSet,
    observations: Observations | Sequence[Observations],
    *,
    parameters: Sequence[str] = (),
    priors: Mapping[str, tuple[Any, Any]] | None = None,
    t0: Any = 0,
    rtol: float = 1e-12,
    max_iterations: int = 100,
) -> ObservationFit:
    """Adjust the state at `t0`, and any `parameters`, to a list of `Observations`, by weighted least squares.

    It lengthens its arc and crosses gaps as `fit` does. Parameters need no scaling, whatever their sizes. If the data
    cannot separate some unknowns, a `ConvergenceWarning` names them, and their variances are huge.

    Args:
        system: The central mass and the perturbation. It holds the first guesses of its fitted parameters.
        initial: The first guess: a physical state or osculating elements at `t0`.
        observations: One `Observations`, or a list of them with different names.
        parameters: The addresses of the parameters to fit, such as "mu", "j2.j2" or "range.bias".
        priors: What is known beforehand, as (value, sigma), by the address of a fitted parameter. "position" and
            "velocity" stand for the state at `t0`.
        t0: The time of `initial`, and of the result's state.
        rtol: The tolerance of the integration.
        max_iterations: The largest number of least-squares steps on each arc.
    """
    _require_start(system, initial, "fit_observations")
    given = list(observations) if isinstance(observations, Sequence) and observations else [observations]
    data: list[Any] = list(given)
    for each in data:
        require(each, Observations, "observations", "a list of Observations(fn, times, values, sigma, name=...)")
    require(priors := {} if priors is None else priors, Mapping, "priors", "a dict from addresses to (value, sigma)")
    t0, of_state = as_numbers(t0, "t0", unit="s", shape=()), [key for key in ("position", "velocity") if key in priors]
    names = [each.name for each in data]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two sets of observations are named {repeated[0]!r}: give each a name of its own")
    data += [Components(key, t0[None], *(part[None] for part in _prior(priors, key, (3,)))) for key in of_state]
    problem = _problem(system, data, parameters, t0, rtol, True)
    for address in priors:
        if address not in of_state:
            columns = problem.columns_of(address)
            problem.add_prior(columns, *_prior(priors, address, columns.shape))
    if (count := len(problem.places)) < problem.size:
        raise ValueError(f"{count} measured numbers and priors are too few for {problem.size} unknowns")

    solution = _solved(problem, initial, t0, max_iterations)
    if solution.inseparable:
        warn(
            f"the observations do not determine {solution.inseparable}, so those values are arbitrary: fit fewer "
            "parameters, give priors, or add another kind of measurement",
            ConvergenceWarning,
        )
    shared = solution.shared(problem, 1.0)
    shared["covariance"] = FitCovariance.of(shared["covariance"], problem.columns)
    result = ObservationFit(
        **shared,
        observations=dict(zip(names, problem.data_at(solution.point.unknowns), strict=False)),
        residuals=dict(zip(names, problem.split(solution.point.residuals), strict=False)),
        chi2=solution.point.chi2,
        degrees_of_freedom=count - problem.size,
    )
    if solution.doubt and not any(each.wrap.any() for each in data):
        solution = solution._replace(doubt=f"{solution.doubt}. If a measured angle jumps by a turn, give it wrap=")
    _warn_of_doubts(result, solution, f"χ² is {result.chi2:.5g} for {result.degrees_of_freedom} degrees of freedom")
    return result


class _Solution(NamedTuple):
    point: Point
    doubt: str | None
    unknowns: np.ndarray
    """The fitted unknowns, with the state carried to t0."""
    spread: np.ndarray
    """S, such that S Sᵀ is the covariance of the unknowns for residuals of unit variance."""
    inseparable: str
    is_carried: bool
    """Whether the state was fitted at another time than t0."""

    def shared(self, problem: Problem, variance: float) -> dict[str, Any]:
        """The fields that both results have, with the parameters in the user's order."""
        spread = self.spread[np.concatenate([np.arange(6), *map(np.ravel, problem.columns.values())])]
        return {
            "state": _state(self.unknowns),
            "system": problem.system_at(jnp.asarray(self.unknowns)),  # type: ignore[arg-type]
            "parameters": {address: np.asarray(self.unknowns[columns]) for address, columns in problem.columns.items()},
            "covariance": variance * (spread @ spread.T),
            "converged": self.doubt is None,
        }


def _solved(problem: Problem, initial: ElementSet, t0: np.ndarray, iterations: int) -> _Solution:
    if isinstance(iterations, bool) or not isinstance(iterations, int | np.integer) or iterations < 0:
        raise ValueError(f"max_iterations must be a whole number that is not negative, not {iterations!r:.60}")
    start = initial.to_state(problem.system.mu, t0)
    point, doubt = solve(problem, np.hstack([start.position, start.velocity, problem.guess]), iterations)
    spread, inseparable = _spread(problem, problem.linearised(point)[0])
    unknowns = point.unknowns.copy()
    if is_carried := problem.epoch != t0:
        times, problem.max_steps = np.full(len(problem.times), t0), 1e8
        unknowns[:6] = problem.states(point.unknowns, times)[0]
        spread[:6] = problem.transition(point.unknowns, times)[0] @ spread
    if not np.isfinite(spread).all():
        raise ValueError("the derivatives of the orbit are not finite: check those of the perturbation")
    return _Solution(point, doubt, unknowns, spread, inseparable, bool(is_carried))


def _spread(problem: Problem, rows: np.ndarray) -> tuple[np.ndarray, str]:
    """A square root of the covariance, and in words the unknowns that the data cannot separate."""
    scales = column_scales(rows)
    _, singular, directions = np.linalg.svd(np.nan_to_num(rows / scales), full_matrices=False)
    least = RESOLUTION * (singular[0] or 1.0)
    lost = singular < least
    directions[lost] *= abs(directions[lost]) > 1e-4  # so that rounding does not spoil the variances of the others
    groups = {"position": np.arange(3), "velocity": np.arange(3, 6)} | problem.columns
    culprits = [name for name, columns in groups.items() if np.linalg.norm(directions[lost][:, columns]) > 0.01]
    return directions.T / np.maximum(singular, least) / scales[:, None], " apart from ".join(culprits)


def _warn_of_doubts(result: Fit | ObservationFit, solution: _Solution, quality: str) -> None:
    if not result.system._warn_of_concerns(result.state):
        result.system._warn_of_concerns(_state(solution.point.states))
    error, distance = np.linalg.norm(result.uncertainties["position"]), np.linalg.norm(solution.unknowns[:3])
    if solution.doubt:
        warn(f"the fit did not converge: {quality}. {solution.doubt}", ConvergenceWarning)
    elif solution.is_carried and error > distance and not solution.inseparable:
        warn(
            f"t0 is so far from the data that the position there is uncertain by {error / distance:.2g} times its "
            "distance, which no covariance can describe: choose a t0 among the times",
            ValidityWarning,
        )


def _require_start(system: Any, initial: Any, caller: str) -> None:
    require(system, System, "system", "a System(mu, perturbation)")
    require_system(system, initial, "initial")
    if initial.label and (initial.label.mean or initial.label.gauge != Osculating.name):
        raise ValueError(
            f"initial holds {initial.label}, but {caller} starts from a physical state, such as path.state(0)"
        )
    if is_transforming() or initial.shape:
        raise ValueError(f"{caller} takes one orbit, outside jit, vmap and grad")


def _problem(
    system: System, data: list[Observations], parameters: Any, t0: np.ndarray, rtol: float, weighted: bool
) -> Problem:
    system = with_factors(prepared(system, t0, *(each.times for each in data)))
    addresses = [parameters] if isinstance(parameters, str) else list(parameters)
    return Problem(system, data, addresses, float(t0), float(as_numbers(rtol, "rtol", shape=())), weighted=weighted)


def _prior(priors: Mapping[str, Any], address: str, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(pair := priors[address], tuple | list) or len(pair) != 2:
        raise ValueError(f"the prior of {address!r} must be a pair (value, sigma), not {pair!r:.60}")
    value = complete(pair[0], f"the value of the prior of {address!r}")
    if value.shape not in ((), shape):
        raise ValueError(f"the value of the prior of {address!r} must have shape {shape}, not {value.shape}")
    return np.broadcast_to(value, shape), checked_sigma(pair[1], shape, f"sigma of the prior of {address!r}")


def _state(vectors: np.ndarray) -> State:
    return State(vectors[..., :3], vectors[..., 3:6], label=Osculating().label)
