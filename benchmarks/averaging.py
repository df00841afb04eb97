"""Averaged runs over millions of revolutions, against direct integration by heyoka"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import heyoka
import numpy as np

import lagrange as lg
from elements import Kepler, State

from ._measure import figure, header, race, row
from ._oblate import Case, equations, oblate, oblateness, orbit

SUN = 4 * np.pi**2
"""μ, in astronomical units and years."""


class Contest(NamedTuple):
    """heyoka's cost is proportional to the span, so it is timed over a `share` of that, and scaled up."""

    averaged: Callable[[], Any]
    equations: list[Any]
    start: np.ndarray
    span: float
    share: float


def kozai(distance: float = 60.0) -> Contest:
    """Ten cycles. The share is one whole cycle, since heyoka's steps depend on the eccentricity."""
    system = lg.System(SUN, lg.ThirdBody(SUN, Kepler(distance, 0, 0, 0, 0, 0)))
    start, span = Kepler(1, 0.01, np.radians(65), 0, np.pi / 2, 0), 10 * 9022 * (distance / 20) ** 3
    times, phase = np.linspace(0, span, 4000), np.sqrt(2 * SUN / distance**3) * heyoka.time

    def force(*r: Any) -> list[Any]:
        other = [distance * heyoka.cos(phase), distance * heyoka.sin(phase), 0.0]
        gap = [there - here for there, here in zip(other, r, strict=True)]
        near, far = (heyoka.sum([each**2 for each in vector]) ** -1.5 for vector in (r, gap))
        return [SUN * (d * far - x * near - y / distance**3) for d, x, y in zip(gap, r, other, strict=True)]

    return Contest(
        lambda: lg.propagate_mean(system, start, times, order=1, average_over="all").mean.f,
        equations(force),
        np.array(start.to_state(SUN).as_vector()),
        span,
        0.1,
    )


def satellite() -> Contest:
    case, system = Case(orbit(e=0.2), revolutions=100_000), lg.System(1, lg.DisturbingFunction(oblateness))
    start = case.orbit.to_state(1)
    return Contest(
        lambda: lg.propagate_mean(system, start, [case.span]).position, equations(oblate), case.state, case.span, 0.3
    )


def giants() -> Contest:
    mus = np.array([39.476926414, 3.769225109386e-2, 1.128589982155e-2])
    angles = [0.02277, 0.04338], [1.75391, 1.98344], [-1.48238, -0.41864], [0.32844, -0.69206]
    system, times = lg.NBody(mus), np.linspace(0, 1e7, 1000)
    start: State = Kepler([5.20427, 9.58202], [0.04877, 0.05572], *angles).to_state(system.mu)
    relative = np.insert(np.asarray(start.as_vector()), 0, 0, axis=0)
    return Contest(
        lambda: lg.propagate_mean(system, start, times, order=1).mean.f,
        heyoka.model.nbody(3, masses=list(mus)),
        (relative - mus @ relative / mus.sum()).ravel(),
        times[-1],
        0.03,
    )


CONTESTS = {
    "ten Kozai cycles, first order, mean elements at 4,000 times": kozai,
    "J2 over 100,000 revolutions, second order, the last position": satellite,
    "Jupiter and Saturn over ten million years, first order, mean elements at 1,000 times": giants,
}


def directly(contest: Contest) -> Callable[[], Any]:
    integrator = heyoka.taylor_adaptive(contest.equations, contest.start)

    def run() -> np.ndarray:
        integrator.time, integrator.state[:] = 0.0, contest.start
        integrator.propagate_until(contest.share * contest.span)
        return integrator.state

    return run


def main() -> None:
    header("case", "time (ms)", "heyoka's time ÷ this time")
    for name, build in CONTESTS.items():
        contest = build()
        with warnings.catch_warnings(action="ignore", category=lg.ValidityWarning):  # of Jupiter and Saturn's 5:2
            seconds, ratio, _ = race(contest.averaged, directly(contest), budget=10)
        row(name, figure(1e3 * seconds), figure(1 / (ratio * contest.share)))
