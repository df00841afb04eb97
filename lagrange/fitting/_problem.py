"""A least-squares problem: its unknowns, and the weighted residuals and their derivatives on any arc of the data."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from elements import State

from .._dynamics.parameters import addresses, named, replaced
from .._dynamics.system import System
from .._perturbations.base import ValidityWarning
from .._propagation.derivatives import MeasurementAddress, states_and_jacobian
from .._propagation.execute import PropagationError
from .._propagation.propagate import propagate
from . import _conic
from ._observations import Observations

_DERIVATIVE_RTOL = 1e-8
"""The tolerance for integrating derivatives. They only steer the steps and give the covariance, so it is loose."""
_STALE = 1e-4
"""The relative change of the orbit, or of a parameter of the system, after which derivatives are computed anew."""


class Point(NamedTuple):
    """Values of the unknowns, tried against the data of an arc. It has a row for each measured number and prior."""

    unknowns: np.ndarray
    """The state at the problem's epoch, the parameters of the system, and then those of the measurements."""
    arc: float
    """The greatest time from the epoch that was integrated to."""
    states: np.ndarray
    residuals: np.ndarray
    """Observed minus computed, divided by sigma. They are zero beyond the arc, as are the derivatives below."""
    by_state: np.ndarray
    """The derivative of each row with respect to the state at its own time."""
    by_unknowns: np.ndarray
    """The derivative of each row with respect to the unknowns, with the state at the row's time held fixed."""

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)


class Problem:
    """The data and the unknowns of a fit, with the means to compute residuals and their derivatives.

    A row is one measured number or one prior. An arc is the data within a given time of the epoch. Every integration is
    asked for the same number of output times, whatever the arc, so that JAX traces nothing twice.

    Attributes:
        columns: Where each parameter stands among the unknowns, by the address that the user gave.
        guess: The parameters' first values.
        times: The distinct times of all the observations, in order.
        places: For each row, the index of its time.
        epoch: The time at which the unknown state is taken. The search moves it to where the data are.
        linearisations: How often the derivatives of the orbit have been computed.
        weighted: Whether the sigmas are known. Otherwise only the residuals tell the size of the errors.
    """

    def __init__(
        self,
        system: System,
        data: Sequence[Observations],
        parameters: Sequence[str],
        t0: float,
        rtol: float,
        *,
        weighted: bool,
    ) -> None:
        self.system, self.data, self.rtol, self.weighted = system, data, rtol, weighted
        self.epoch, self.max_steps, self.linearisations = t0, 1e8, 0
        self._lay_out(parameters)
        self.times, places = np.unique(np.concatenate([each.times for each in data]), return_inverse=True)
        self._own_places = np.split(places, np.cumsum([len(each.times) for each in data[:-1]], dtype=int))
        self.places = np.concatenate(
            [np.repeat(own, math.prod(each.values.shape[1:])) for own, each in zip(self._own_places, data, strict=True)]
        )
        self.measured = len(self.places)
        self._prior_rows, self._prior_values = np.zeros((0, self.size)), np.zeros(0)
        self._remembered: tuple[Point, np.ndarray] | None = None

    def _lay_out(self, parameters: Sequence[str]) -> None:
        """Give each parameter its columns. Its owner is the system, numbered 0, or a set of observations."""
        known = {address: (0, index) for address, index in addresses(self.system).items()}
        for owner, each in enumerate(self.data, 1):
            for index, name in enumerate(sorted(each.parameters)):
                if (address := f"{each.name}.{name}") in known:
                    raise ValueError(
                        f"{address!r} is also a parameter of the system: give the observations another name"
                    )
                known[address] = owner, index
        complaint = "the system has no parameter" if max(known.values())[0] == 0 else "there is no parameter"
        chosen: dict[tuple[int, int], str] = {}
        for address in parameters:
            if (key := named(address, known, complaint)) in chosen:
                raise ValueError(f"the parameter {address!r} is listed twice")
            chosen[key] = address
        leaves = [jax.tree.leaves(owner) for owner in (self.system, *(each.function for each in self.data))]
        values = {key: np.asarray(leaves[key[0]][key[1]]) for key in sorted(chosen)}
        self.guess = np.concatenate([np.zeros(0), *(value.ravel() for value in values.values())])
        self.size, self._keys = 6 + len(self.guess), known
        keys = [key for key, value in values.items() for _ in range(value.size)]
        self._owners = np.array([-1] * 6 + [owner for owner, _ in keys])
        self._indices = [tuple(index for owner, index in values if owner == k) for k in range(len(leaves))]
        self.columns = {
            MeasurementAddress(address, values[key].size) if key[0] else address: (
                6 + keys.index(key) + np.arange(values[key].size).reshape(values[key].shape)
            )
            for key, address in chosen.items()
        }

    def columns_of(self, address: str) -> np.ndarray:
        """Return the columns of a fitted parameter, however its address is spelt."""
        key = named(address, self._keys, "priors names no parameter by")
        for own, columns in self.columns.items():
            if named(own, self._keys, "") == key:
                return columns
        raise ValueError(f"priors has {address!r}, which is not fitted: add it to parameters")

    def add_prior(self, columns: np.ndarray, value: np.ndarray, sigma: np.ndarray) -> None:
        rows = np.eye(self.size)[columns.ravel()] / sigma.reshape(-1, 1)
        self._prior_rows = np.vstack([self._prior_rows, rows])
        self._prior_values = np.append(self._prior_values, value / sigma)
        self.places = np.append(self.places, np.zeros(len(rows), int))

    @property
    def ages(self) -> np.ndarray:
        """For each row, the time between it and the epoch. A prior belongs to every arc."""
        return np.where(np.arange(len(self.places)) < self.measured, abs(self.times - self.epoch)[self.places], 0.0)

    def system_at(self, unknowns: np.ndarray) -> System:
        return replaced(self.system, self._indices[0], unknowns[self._owners == 0])

    def data_at(self, unknowns: np.ndarray) -> list[Observations]:
        return [each._with(self._indices[k], unknowns[self._owners == k]) for k, each in enumerate(self.data, 1)]

    def mu(self, unknowns: np.ndarray) -> float:
        """μ is the first leaf of a system, and so the first parameter if it is fitted."""
        return float(unknowns[6] if self._indices[0][:1] == (0,) else np.asarray(self.system.mu))

    def mean_motion(self, unknowns: np.ndarray) -> float:
        return _conic.mean_motion(unknowns[:6], self.mu(unknowns))

    def stepped(self, unknowns: np.ndarray, step: np.ndarray) -> np.ndarray:
        moved = unknowns + step
        if self.mu(moved) > 0:
            moved[:6] = _conic.stepped(unknowns[:6], self.mu(unknowns), step[:6], self.mu(moved))
        return moved

    def states(self, unknowns: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the states at these times. Validity warnings are silenced, since only the final orbit needs them."""
        start, settings = State(unknowns[:3], unknowns[3:6]), {"rtol": self.rtol, "max_steps": self.max_steps}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValidityWarning)
            path = propagate(self.system_at(unknowns), start, times, t0=self.epoch, **settings)  # type: ignore[arg-type]
        return np.hstack([path.position, path.velocity])

    def transition(self, unknowns: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The derivatives of the states at these times with respect to all the unknowns."""
        own, rtol = unknowns[self._owners <= 0], max(_DERIVATIVE_RTOL, self.rtol)
        _, matrix = states_and_jacobian(self.system, self._indices[0], own, times, self.epoch, rtol, self.max_steps)
        return np.pad(matrix, [(0, 0), (0, 0), (0, self.size - len(own))])

    def tried(self, unknowns: np.ndarray, arc: float) -> Point | None:
        """Evaluate the unknowns on an arc. Return None if the orbit or a measurement does not exist throughout it."""
        if not (np.isfinite(unknowns).all() and self.mu(unknowns) > 0):
            return None
        try:
            point = self.point(unknowns, arc, self.states(unknowns, self._within(arc)))
        except PropagationError:
            return None
        return point if all(np.isfinite(part).all() for part in point[2:]) else None

    def point(self, unknowns: np.ndarray, arc: float, states: np.ndarray) -> Point:
        blocks = []
        for k, (each, places) in enumerate(zip(self.data, self._own_places, strict=True), 1):
            own = self._owners == k
            numbers, by_state, by_own = each._computed(self._indices[k], unknowns[own], states[places])
            block = np.column_stack([each._residuals(numbers), by_state, by_own @ np.eye(self.size)[own]])
            blocks.append(block / each.sigma.reshape(-1, 1))
        rows = self._prior_rows
        blocks.append(np.column_stack([self._prior_values - rows @ unknowns, np.zeros((len(rows), 6)), rows]))
        table = np.where(self.ages[:, None] <= arc, np.vstack(blocks), 0.0)
        return Point(unknowns, arc, states, table[:, 0], table[:, 1:7], table[:, 7:])

    def linearised(self, point: Point, *, afresh: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the rows and of the states, with respect to the unknowns."""
        if afresh or self._remembered is None or not self._is_near(self._remembered[0], point):
            self.linearisations += 1
            self._remembered = point, self.transition(point.unknowns, self._within(point.arc))
        matrix = self._remembered[1]
        return np.einsum("ks,ksn->kn", point.by_state, matrix[self.places]) + point.by_unknowns, matrix

    def is_fresh(self, point: Point) -> bool:
        """Whether the derivatives at hand were taken at this very point."""
        return self._remembered is not None and self._remembered[0].unknowns is point.unknowns

    def reach(self, point: Point) -> np.ndarray:
        """Return how much each row changes if the state changes by its own size.

        A residual divided by this is a relative error of the orbit.
        """
        sizes = _conic.sizes(point.states, self.mu(point.unknowns))
        return np.linalg.norm(point.by_state * sizes[self.places], axis=1)

    def split(self, rows: np.ndarray) -> list[np.ndarray]:
        """Split weighted rows by set of observations, and restore each set's shape and units."""
        parts = np.split(rows, np.cumsum([each.values.size for each in self.data]))
        return [part.reshape(each.values.shape) * each.sigma for each, part in zip(self.data, parts, strict=False)]

    def _within(self, arc: float) -> np.ndarray:
        return np.where(abs(self.times - self.epoch) <= arc, self.times, self.epoch)

    def _is_near(self, old: Point, new: Point) -> bool:
        used, own = abs(self.times - self.epoch) <= new.arc, self._owners == 0
        moved = abs(new.states - old.states)[used] / _conic.sizes(new.states[used], self.mu(new.unknowns))
        changed = abs(new.unknowns - old.unknowns)[own] > _STALE * abs(new.unknowns[own])
        return old.arc >= new.arc and moved.max(initial=0) <= _STALE and not changed.any()
