"""Gauss–Newton iteration on the initial state and chosen parameters."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from gauges import Osculating
from lagrange_runtime import as_numbers, compiled, is_transforming, warn

from .._dynamics.arguments import require, require_system
from .._dynamics.format import html_table
from .._dynamics.parameters import leaf_indices, replaced, with_factors
from .._dynamics.system import System, prepared
from .._integrate.run import Run
from .._integrate.transformations import run_transformed
from .._propagation.execute import PropagationError, checked_run
from .._propagation.propagate import propagate
from .._propagation.trajectory import assemble

_DERIVATIVE_RTOL = 1e-8
_LINEAR = 0.03
"""The residual, over the distance, up to which the first arc is taken."""
_STALE = 1e-3
"""The change of the orbit, over the distance, after which the derivatives are computed anew."""


class ConvergenceWarning(UserWarning):
    """A fit ended before it had found its minimum."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes:
        state: The physical state at t0.
        system: With the fitted parameters.
        parameters: Their values, by address.
        times: Those of the observations.
        residuals: Observed less computed positions, of shape (T, 3).
        covariance: Of the position, the velocity and then the parameters. It takes the residuals to be independent
            noise, so where they are errors of the model it is too small.
        converged: If not, the rest is the best that was found.
        computed: The fitted states at `times`.
    """

    state: State
    system: System
    parameters: dict[str, np.ndarray]
    times: np.ndarray
    residuals: np.ndarray
    covariance: np.ndarray
    converged: bool
    computed: State

    @property
    def rms(self) -> float:
        """The root mean square of the residuals' lengths."""
        return _rms(self.residuals)

    @property
    def uncertainties(self) -> dict[str, np.ndarray]:
        """The standard deviations of "position", "velocity" and each parameter."""
        shapes = {"position": (3,), "velocity": (3,)} | {name: value.shape for name, value in self.parameters.items()}
        parts = np.split(np.sqrt(np.diag(self.covariance)), np.cumsum([np.prod(s, dtype=int) for s in shapes.values()]))
        return {name: part.reshape(shape) for (name, shape), part in zip(shapes.items(), parts, strict=False)}

    def orbital_residuals(self) -> np.ndarray:
        """The radial, transverse and normal components."""
        r, v = np.asarray(self.computed.position), np.asarray(self.computed.velocity)
        radial, normal = (w / np.maximum(np.linalg.norm(w, axis=1, keepdims=True), 1e-300) for w in (r, np.cross(r, v)))
        return np.einsum("ktj,tj->tk", [radial, np.cross(normal, radial), normal], self.residuals)

    def plot(self, axes: Any = None, *, si: bool | None = None, title: str | None = None) -> Any:
        """Draw the residuals, and return the Matplotlib figure. See `lagrange.plot.residuals`."""
        from .. import plot

        return plot.residuals(self, axes, si=self.system.reference is not None if si is None else si, title=title)

    def _repr_html_(self) -> str:
        values = {"position": self.state.position, "velocity": self.state.velocity} | self.parameters
        rows = [[name, value, self.uncertainties[name]] for name, value in values.items()]
        caption = f"A fit of {len(self.times)} positions: {self.rms:.4g} RMS{', not converged' * (not self.converged)}"
        return html_table(caption, [["", "value", "standard deviation"], *rows])

    def __repr__(self) -> str:
        values = "".join(f", {name} = {value} ± {self.uncertainties[name]}" for name, value in self.parameters.items())
        return f"Fit(rms = {self.rms:.4g}{values}{', not converged' * (not self.converged)})"


def fit(
    system: System,
    initial: ElementSet,
    times: Any,
    positions: Any,
    *,
    parameters: Sequence[str] = (),
    t0: Any = 0,
    rtol: float = 1e-12,
    max_iterations: int = 30,
) -> Fit:
    """Adjust the state at `t0`, and any `parameters`, so that the orbit passes closest to the `positions` at `times`.

    A parameter is addressed by its term and its name, as "radiation.reflectivity". "schwarzschild.scale" is the
    factor of a whole term, and "mu" the centre's strength. From a poor start, the fit takes a short arc first and then
    lengthens it. If it does not converge, it gives a `ConvergenceWarning`.
    """
    require(system, System, "system", "a System(mu, perturbation)")
    require_system(system, initial, "initial")
    if initial.label and (initial.label.mean or initial.label.gauge != Osculating.name):
        raise ValueError(f"initial holds {initial.label}, but fit starts from a physical state, such as path.state(0)")
    if is_transforming() or initial.shape:
        raise ValueError("fit takes one orbit, outside jit, vmap and grad")
    times, observed = as_numbers(times, "times", unit="s"), as_numbers(positions, "positions", unit="m")
    if times.ndim != 1 or observed.shape != (len(times), 3):
        raise ValueError(
            f"times and positions must have shapes (T,) and (T, 3), not {times.shape} and {observed.shape}"
        )
    addresses, t0 = (
        [parameters] if isinstance(parameters, str) else list(parameters),
        as_numbers(t0, "t0", unit="s", shape=()),
    )
    system = with_factors(prepared(system, t0, times))
    indices, leaves = leaf_indices(system, addresses), jax.tree.leaves(system)
    unknowns = np.hstack([initial.to_state(system.mu, t0).as_vector(), *(np.ravel(leaves[k]) for k in indices)])
    if observed.size <= len(unknowns):
        raise ValueError(f"{len(times)} positions are too few for {len(unknowns)} unknowns")
    names = (
        ["position"] * 3
        + ["velocity"] * 3
        + [a for a, k in zip(addresses, indices, strict=True) for _ in range(leaves[k].size)]
    )

    def states(unknowns: np.ndarray) -> State:
        own = replaced(system, indices, jnp.asarray(unknowns[6:]))
        return propagate(own, State(unknowns[:3], unknowns[3:6]), times, t0=t0, rtol=rtol).state()

    def derivatives(unknowns: np.ndarray) -> np.ndarray:
        run, _ = checked_run(system, initial, times, None, Osculating(), Osculating(), t0, _DERIVATIVE_RTOL, None, 1e8)
        matrix = np.asarray(_derivatives(indices, run, unknowns, times))
        if not np.isfinite(matrix).all():
            raise ValueError("the derivatives of the orbit are not finite: check those of the perturbation")
        return matrix

    unknowns, computed, matrix, converged = _minimise(
        states, derivatives, unknowns, observed, abs(times - t0), rtol, max_iterations
    )
    residuals, fitted = observed - np.asarray(computed.position), replaced(system, indices, jnp.asarray(unknowns[6:]))
    covariance = _inverse_normal(matrix, names) * (residuals**2).sum() / (residuals.size - len(unknowns))
    if not converged:
        warn(
            f"the fit did not converge: its residuals are {_rms(residuals):.3g} RMS. Check the start and the model",
            ConvergenceWarning,
        )
    values = {name: np.asarray(jax.tree.leaves(fitted)[k]) for name, k in zip(addresses, indices, strict=True)}
    state = State(unknowns[:3], unknowns[3:6], label=Osculating().label)
    return Fit(state, fitted, values, times, residuals, covariance, converged, computed)


def _minimise(
    states: Any,
    derivatives: Any,
    unknowns: np.ndarray,
    observed: np.ndarray,
    ages: np.ndarray,
    rtol: float,
    iterations: int,
) -> tuple[np.ndarray, State, np.ndarray, bool]:
    """`ages` are the times from t0. The derivatives are kept until the orbit has moved appreciably."""
    distance, computed = _rms(observed), states(unknowns)
    matrix, taken_at, arc = derivatives(unknowns), np.asarray(computed.position), 0.0
    for _ in range(iterations):
        residuals = observed - np.asarray(computed.position)
        if _rms(np.asarray(computed.position) - taken_at) > _STALE * distance:
            matrix, taken_at = derivatives(unknowns), np.asarray(computed.position)
        far = np.linalg.norm(residuals, axis=1) > _LINEAR * distance
        arc = max(2 * arc, ages[far].min(initial=np.inf), np.sort(ages)[min(len(unknowns), len(ages) - 1)])
        used = ages <= arc
        rows, cost = matrix[used].reshape(-1, len(unknowns)), _rms(residuals[used])
        scales = np.linalg.norm(rows, axis=0) + 1e-300
        step = np.linalg.lstsq(rows / scales, residuals[used].ravel(), rcond=1e-13)[0] / scales
        gain = _rms((rows @ step).reshape(-1, 3))
        settled = gain < max(1e-3 * cost, 10 * rtol * distance)
        for fraction in 0.25 ** np.arange(1 if settled else 8):
            try:
                trial = states(unknowns + fraction * step)
            except PropagationError:
                continue
            if _rms((observed - np.asarray(trial.position))[used]) < cost:
                unknowns, computed = unknowns + fraction * step, trial
                break
        else:  # no step helps: either the integration's own noise has been reached, or the fit is stuck
            if used.all():
                return unknowns, computed, matrix, gain < max(0.03 * cost, 1e4 * rtol * distance)
        if settled and used.all():
            return unknowns, computed, matrix, True
    return unknowns, computed, matrix, False


@functools.partial(compiled, static_argnums=0)
def _derivatives(indices: tuple[int, ...], run: Run, unknowns: Any, times: Any) -> Array:
    def positions(unknowns: Array) -> Array:
        own, start = (
            run._replace(system=replaced(run.system, indices, unknowns[6:])),
            State(unknowns[:3], unknowns[3:6]),
        )
        return assemble(own, start, times, run_transformed(own, start, times)).position

    return jax.jacfwd(positions)(unknowns)


def _inverse_normal(matrix: np.ndarray, names: list[str]) -> np.ndarray:
    rows = matrix.reshape(-1, len(names))
    scales = np.linalg.norm(rows, axis=0)
    _, singular, directions = np.linalg.svd(rows / np.where(scales > 0, scales, 1), full_matrices=False)
    if singular[-1] < 1e-11 * singular[0]:
        culprits = dict.fromkeys(name for name, share in zip(names, directions[-1], strict=True) if abs(share) > 0.1)
        raise ValueError(
            f"the positions do not determine {' apart from '.join(culprits)}: fit fewer parameters, or a longer arc"
        )
    return directions.T / singular**2 @ directions / np.outer(scales, scales)


def _rms(vectors: np.ndarray) -> float:
    return float(np.sqrt((vectors**2).sum(axis=-1).mean()))
