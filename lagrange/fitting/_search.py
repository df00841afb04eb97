"""The search for the best orbit: from where the data are densest, along ever longer arcs, and across gaps.

The orbit is fitted to a short arc, which is then lengthened as far as its covariance predicts the phase. Across a gap,
the number of revolutions may be in doubt. Each possible number is called a lead, and the arc before the gap sets a
lower bound on its χ². Leads are followed, the most likely first, until none that is left can match the best orbit
found.
"""

import heapq
from typing import NamedTuple

import numpy as np

from . import _conic
from ._descent import Descent, Linear, descend, widths_at
from ._problem import Point, Problem

_CLOSE, _LINEAR = 0.03, 0.3
"""Two sizes of error, relative to the orbit or in radians of phase.

A guess that misses by less than `_CLOSE` needs no short first arc. A linearised step can mend a miss of `_LINEAR`.
"""
_GAP = 4.0
"""The ratio of two successive times from the epoch above which a revolution could slip unnoticed between them."""
_PHASES = 16
"""The number of phases that are tried where the phase is lost, so that one is within about `_LINEAR` of the truth."""
_TURNS = 60
"""The most revolutions by which the count across a gap is varied, up or down."""
_RIVAL = 10.0
"""An orbit whose χ² is within this many variances of the best orbit's is its rival.

A wrong orbit beats the true one by more than this about once in 1,000 fits.
"""
_PATIENCE = 8
"""The number of arcs fitted without improvement after which the search ends, if the best orbit fits the noise."""
_EFFORT = 250
"""The number of integrations with derivatives after which no new lead is followed, so that a hopeless fit ends.

One lead takes about five.
"""
_ARC_ITERATIONS = 10
"""The most steps on each arc of a lead. An arc that needs more fixes the orbit poorly, or is a revolution out."""
_ABSURD = 0.1
"""Residuals that exceed their errors by this fraction of the orbit's size indicate a false minimum."""


class Lead(NamedTuple):
    """A starting point, `unknowns` + `step`, for fitting the longer `arc` after the shorter arc `known`."""

    bound: float
    """The least χ² that the shorter arc can have with this lead's number of revolutions."""
    variance: float
    known: float
    arc: float
    unknowns: np.ndarray
    step: np.ndarray


def solve(problem: Problem, unknowns: np.ndarray, iterations: int) -> tuple[Point, str | None]:
    """Return the best orbit from this guess, and why it is in doubt, or None. The problem's epoch may be moved."""
    first = _at_the_data(problem, unknowns)
    rows = problem.linearised(first)[0]
    if not np.isfinite(rows).all():
        raise ValueError("the derivatives of the orbit are not finite: check those of the perturbation")
    search = _Search(problem, first, widths_at(problem, first, rows), iterations)
    search.follow(_first_arc(problem, first))
    search.follow_leads()
    if search.has_split:
        if search.found and not search.best.settled and not _is_absurd(problem, search.best.point):
            search.finish(search.best.point)
        if search.doubt() and _misfits(problem, first).max() < 1:  # a short arc can mislead where it determines little
            search.finish(first)
    return (search.best.point if search.found else first), search.doubt()


def _at_the_data(problem: Problem, unknowns: np.ndarray) -> Point:
    """Move the epoch to the nearest time around which one revolution holds nearly as much data as anywhere."""
    times, states, n = problem.times, problem.states(unknowns, problem.times), problem.mean_motion(unknowns)
    half = np.pi / n if n else np.inf
    low, high = np.searchsorted(times, times - half), np.searchsorted(times, times + half, side="right")
    plenty = (high - low) * (times[high - 1] - times[low])
    k = np.argmin(np.where(plenty >= plenty.max() / 4, abs(times - problem.epoch), np.inf))
    if abs(times[k] - problem.epoch) > _LINEAR * _crossing_time(problem, unknowns):
        problem.epoch, unknowns = times[k], np.append(states[k], unknowns[6:])
    problem.max_steps = 1e5 + 100 * n * problem.ages.max()  # ample for the true orbit, but it stops a wild trial
    point = problem.point(unknowns, problem.ages.max(), states)
    if (lost := ~np.isfinite(np.column_stack(point[3:])).all(axis=1)).any():
        row = int(np.argmax(lost))
        name = next(each.name for each, part in zip(problem.data, problem.split(lost), strict=True) if part.any())
        raise ValueError(
            f"the function of the observations {name!r}, or its derivative, is not finite at t = "
            f"{times[problem.places[row]]:.9g} on the first orbit: check it, and the guesses of its parameters"
        )
    return point


def _first_arc(problem: Problem, guess: Point) -> Point:
    """Return the guess on the longest arc that it fits. If it misses even at the epoch, slide it along its ellipse."""
    ages, n, misfits = problem.ages, problem.mean_motion(guess.unknowns), _misfits(problem, guess)
    arc = max(
        _crossing_time(problem, guess.unknowns), ages[ages < ages[misfits > _CLOSE].min(initial=np.inf)].max(initial=0)
    )
    arc = ages[ages <= min(arc, _before_gap(ages, 0.0, n))].max(initial=0)
    if arc == guess.arc and misfits.max() < _LINEAR:
        return guess
    starts = [guess.unknowns]
    if n and misfits[ages <= arc].max(initial=0) > _LINEAR:
        states = _conic.around(guess.unknowns[:6], problem.mu(guess.unknowns), 2 * _PHASES)
        starts += [np.append(state, guess.unknowns[6:]) for state in states[1:]]
    return min(
        filter(None, (problem.tried(start, arc) for start in starts)), key=lambda point: point.chi2, default=guess
    )


class _Search:
    def __init__(self, problem: Problem, guess: Point, widths: np.ndarray, iterations: int) -> None:
        self.problem, self.widths, self.iterations = problem, widths, iterations
        self.ages, self.whole = problem.ages, guess.arc
        self.found: list[Descent] = []
        self.leads: list[tuple[float, int, Lead]] = []
        self.vain, self.count, self.has_split = 0, 0, False

    @property
    def best(self) -> Descent:
        return min(self.found, key=lambda found: found.point.chi2)

    def follow(self, point: Point | None) -> None:
        """Fit and lengthen the arc until it holds all the data. At a gap, take the best lead and keep the rest."""
        while point:
            self.vain, partial = self.vain + 1, point.arc < self.whole
            limit = min(self.iterations, _ARC_ITERATIONS) if self.has_split or partial else self.iterations
            if not (descent := descend(self.problem, point, self.widths, limit)):
                return
            self.has_split |= partial
            if not partial or (not descent.settled and self.iterations < _ARC_ITERATIONS):
                if partial and (point := self.problem.tried(descent.point.unknowns, self.whole)):
                    descent = descent._replace(point=point)
                if point and (not self.found or descent.point.chi2 < self.best.point.chi2 - descent.linear.variance):
                    self.vain = 0
                self.found += [descent] if point else []
                return
            leads = [lead for lead in self._lengthened(descent) if self._is_open(lead)]
            for lead in leads[1:]:
                self.count += 1
                heapq.heappush(self.leads, (lead.bound + self._expected(lead), self.count, lead))
            point = self._tried(leads[0]) if leads else None

    def finish(self, point: Point) -> None:
        """Fit all the data from this point, with all the iterations that are allowed."""
        if descent := descend(self.problem, point, self.widths, self.iterations):
            self.found.insert(0, descent)

    def follow_leads(self) -> None:
        while self.leads and self.problem.linearisations < _EFFORT:
            lead = heapq.heappop(self.leads)[2]
            if self._is_open(lead) and (self.vain < _PATIENCE or not self._is_within_noise(lead)):
                self.vain += 1
                self.follow(self._tried(lead))

    def doubt(self) -> str | None:
        if not self.found or not (best := self.best).settled:
            return "Check the start and the model"
        if _is_absurd(self.problem, best.point):
            return "It ended in a minimum that does not fit the data: check the start and the model"
        n = self.problem.mean_motion(best.point.unknowns)
        for other, *_ in self.found:
            slip = abs(self.problem.mean_motion(other.unknowns) - n) * self.whole
            if slip > np.pi and other.chi2 < best.point.chi2 + _RIVAL * best.linear.variance:
                return "Another number of revolutions across a gap fits about as well: add data within the gap"
        if any(self._is_open(lead) and not self._is_within_noise(lead) for *_, lead in self.leads):
            return "The number of revolutions across a gap could not be found: add data within the gap"
        return None

    def _tried(self, lead: Lead) -> Point | None:
        return self.problem.tried(self.problem.stepped(lead.unknowns, lead.step), lead.arc)

    def _expected(self, lead: Lead) -> float:
        """The χ² that noise alone will add beyond the known arc."""
        return lead.variance * np.count_nonzero(self.ages > lead.known)

    def _is_open(self, lead: Lead) -> bool:
        """Return whether a lead could still give a rival of the best orbit."""
        if not self.found:
            return True
        point, linear, _ = self.best
        rest = min(self._expected(lead), (point.residuals[self.ages > lead.known] ** 2).sum())
        return lead.bound + rest < point.chi2 + _RIVAL * linear.variance

    def _is_within_noise(self, lead: Lead) -> bool:
        """Whether the best orbit fits all the data about as well as the lead's arc was fitted."""
        return bool(self.found) and self.best.settled and self.best.linear.variance < 3 * lead.variance

    def _lengthened(self, descent: Descent) -> list[Lead]:
        """Return the leads from a fitted arc to a longer one, the likeliest first."""
        problem, ages, (point, linear, _) = self.problem, self.ages, descent
        n, following = problem.mean_motion(point.unknowns), ages[ages > point.arc].min()
        shortest = ages[ages <= following + point.arc].max()
        plain = Lead(linear.least, linear.variance, point.arc, shortest, point.unknowns, np.zeros(problem.size))
        ahead = problem.tried(point.unknowns, self.whole) or problem.tried(point.unknowns, shortest)
        if not (ahead and n):
            return [plain]
        rows, transition = problem.linearised(ahead)
        if not np.isfinite(rows).all():
            return [plain]

        # A displacement along the velocity is a shift in time, and so in the mean anomaly.
        spread, velocity = (
            Linear.of(problem, point, rows * (ages <= point.arc)[:, None], self.widths).spread(),
            ahead.states[:, 3:],
        )
        phases = n * np.einsum("ts,tsn->tn", velocity, transition[:, :3]) @ spread / (velocity**2).sum(axis=1)[:, None]
        errors = np.linalg.norm(phases, axis=1)[problem.places]
        new = (ages > point.arc) & (ages <= shortest)
        row = int(np.argmax(np.where(new, errors, -1.0)))
        if n * (following - point.arc) > np.pi and (following > _GAP * point.arc or errors[row] > _LINEAR):
            return self._across(plain, ahead, spread @ phases[problem.places[row]] / errors[row] ** 2, errors[row])
        unsure = (ages > shortest) & ((errors > _LINEAR) | (_misfits(problem, ahead) > _LINEAR))
        limit = min(_before_gap(ages, following, n), ahead.arc)
        return [plain._replace(arc=ages[(ages < ages[unsure].min(initial=np.inf)) & (ages <= limit)].max())]

    def _across(self, plain: Lead, ahead: Point, per_radian: np.ndarray, error: float) -> list[Lead]:
        """Return the leads across a gap.

        `error` is the standard deviation of the phase beyond the gap, and the step `per_radian` of the unknowns
        advances that phase by one radian.
        """
        new, offsets = (self.ages > plain.known) & (self.ages <= plain.arc), np.zeros(1)
        if max(error, _misfits(self.problem, ahead)[new].max()) > _LINEAR:
            grid = 2 * np.pi * np.fft.fftfreq(_PHASES)
            points = [self._tried(plain._replace(step=phase * per_radian)) for phase in grid]
            costs = np.array([(point.residuals[new] ** 2).sum() if point else np.inf for point in points])
            minima = np.flatnonzero((costs < np.roll(costs, 1)) & (costs <= np.roll(costs, -1)))
            offsets = grid[minima[np.argsort(costs[minima])][:2]] if len(minima) else offsets
        shifts = (offsets[:, None] + 2 * np.pi * np.arange(-_TURNS, _TURNS + 1)).ravel()
        shifts = shifts[abs(shifts) < max(self.problem.mean_motion(plain.unknowns) * plain.arc / 2, 1.01 * np.pi)]
        return [
            plain._replace(
                bound=plain.bound + plain.variance * (max(abs(shift) - 2 * _LINEAR, 0) / error) ** 2,
                step=shift * per_radian,
            )
            for shift in sorted(shifts, key=abs)
        ]


def _crossing_time(problem: Problem, unknowns: np.ndarray) -> float:
    """The time in which the body moves by about its distance."""
    sizes = _conic.sizes(unknowns[:6], problem.mu(unknowns))
    return float(sizes[0] / sizes[3])


def _before_gap(ages: np.ndarray, start: float, n: float) -> float:
    """Return the last of the `ages` (times from the epoch), from `start` on, that comes before a gap."""
    steps = np.unique(np.append(ages[ages >= start], start))
    gaps = (steps[1:] > _GAP * steps[:-1]) & (n * np.diff(steps) > np.pi)
    return float(steps[np.argmax(gaps)] if gaps.any() else steps[-1])


def _is_absurd(problem: Problem, point: Point) -> bool:
    return bool(np.sqrt((_misfits(problem, point)[: problem.measured] ** 2).mean()) > _ABSURD)


def _misfits(problem: Problem, point: Point) -> np.ndarray:
    """For each row, the relative change of the state that would explain the residuals at its time, less their noise."""
    excess, reach = np.maximum(abs(point.residuals) - 3 * problem.weighted, 0), problem.reach(point)
    places, measured = problem.places[: problem.measured], np.arange(len(reach)) < problem.measured
    squares, scales = (np.bincount(places, (part**2)[measured]) for part in (excess * (reach > 0), reach))
    return measured * np.sqrt(squares / np.where(scales > 0, scales, 1.0))[problem.places]
