"""The phase portrait of the averaged motion."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot as plt

from elements import ElementSet, Kepler
from elements.internal import MeanLongitudeSet
from gauges import Gauge, Osculating
from lagrange_runtime import as_numbers

from .._dynamics.arguments import require, require_values
from .._dynamics.system import System
from .._perturbations.base import ValidityWarning
from .._secular.rates import secular_rates
from .._secular.theory import Theory
from ._style import colour, headed, panels

_COLUMNS, _ROWS = 25, 17
"""The rates are computed on a grid of this many angles and heights (values of e or a), and interpolated by splines."""
_HIGHEST_E, _INSET = 0.95, 0.01
"""The top of the default range of e, and the fraction by which it avoids e = 0 and i = 0, where ω is undefined."""
_LINES, _SEEDS = 8, 12
"""The numbers of vertical lines and of heights at which curves start, unless another curve passes nearby."""
_LENGTH, _STEP = 1.6, 0.004
"""How far a curve is followed each way, and in what steps, in widths of the picture."""


class _Plane(NamedTuple):
    """`rates(angles, heights)` gives the rates of the two, and `labels` name the angle and the height."""

    rates: Callable[[Any, Any], tuple[Any, Any]]
    start: tuple[float, float]
    limits: tuple[float, float]
    labels: tuple[str, str]


def phase_portrait(
    system: System,
    x: ElementSet,
    axes: Any = None,
    *,
    t: Any = 0,
    gauge: Gauge = Osculating(),
    order: int = 1,
    average_over: Any = None,
    resonance: Mapping[str, int] | None = None,
    limits: Any = None,
    title: str | None = None,
) -> Any:
    """Draw the averaged flow of one degree of freedom, through and around the mean elements `x`.

    Without a `resonance` it is e against ω, at the a, Ω and √(1 − e²) cos i of `x`. That is the whole motion if the
    averaged perturbation is conservative and symmetric about the z axis, as in a Lidov–Kozai cycle. With a resonance it
    is a against the resonant angle, at the e, i, Ω and ω of `x`.

    `limits` is the range of e or of a. The other arguments are those of `secular_rates` and of `trajectory`.
    """
    require(system, System, "system", "a System of one body")
    require_values(x, "x")
    if x.shape:
        raise ValueError(f"a phase portrait is drawn around one orbit, but x has the batch shape {x.shape}")
    t = as_numbers(t, "t", unit="s", shape=())
    settings = {"t": t, "gauge": gauge, "order": order, "average_over": average_over, "resonance": resonance}
    z = x.to(MeanLongitudeSet, system.mu, t)
    secular_rates(system, z, **settings)  # checks the arguments, and warns if averaging does not hold at x
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)  # the corners of the picture may be far from any real orbit
        plane = _of_resonance(system, z, settings) if resonance else _of_pericentre(system, z, settings)
        low, high = plane.limits if limits is None else as_numbers(limits, "limits", shape=(2,))
        if not low < high:
            raise ValueError(f"limits must be a lower and a higher value, but the range is from {low:g} to {high:g}")
        across, up = np.linspace(0, 1, _COLUMNS), np.linspace(0, 1, _ROWS)
        turning, rising = plane.rates(2 * np.pi * across[:, None], low + (high - low) * up)
    from scipy.interpolate import RectBivariateSpline  # it takes a third of a second to import

    flow = [RectBivariateSpline(across, up, rate) for rate in (turning / (2 * np.pi), rising / (high - low))]

    given = axes is not None
    (panel,) = panels(1, axes if given else plt.subplots(figsize=(7, 4.8), layout="constrained")[1])

    def draw(points: np.ndarray, **style: Any) -> Any:
        wraps = np.flatnonzero(np.diff(np.floor(points[0]))) + 1
        across, up = np.insert([points[0] % 1, points[1]], wraps, np.nan, axis=1)
        return panel.plot(360 * across, low + (high - low) * up, **style)[0]

    angle, height = plane.start[0] / (2 * np.pi) % 1, plane.start[1]
    seeds = [(across, up) for across in np.arange(_LINES) / _LINES for up in (np.arange(_SEEDS) + 0.5) / _SEEDS]
    own, *others = np.moveaxis(_curves(flow, np.transpose([(angle, (height - low) / (high - low)), *seeds])), -1, 0)
    drawn = own
    for (across, up), points in zip(seeds, others, strict=True):
        if np.hypot((drawn[0] - across + 0.5) % 1 - 0.5, drawn[1] - up).min() > 0.6 / _SEEDS:
            draw(points, color="0.7", linewidth=0.7)
            drawn = np.hstack([drawn, points])
    line = draw(own, color=colour(1), linewidth=2, label="the motion of x")
    (dot,) = panel.plot(360 * angle, height, "o", color=colour(0), label="x", clip_on=False)
    columns, rows = np.meshgrid((np.arange(8) + 0.5) / 8, (np.arange(5) + 0.5) / 5)
    arrows = np.array([each.ev(columns, rows) for each in flow])
    arrows /= 40 * np.hypot(*arrows) + 1e-300
    style: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "color": "0.45", "width": 0.003, "headwidth": 5}
    panel.quiver(360 * columns, low + (high - low) * rows, 360 * arrows[0], (high - low) * arrows[1], **style)
    panel.set(xlim=(0, 360), ylim=(low, high), xticks=range(0, 361, 90), xlabel=plane.labels[0], ylabel=plane.labels[1])
    return headed([panel], given, "The averaged flow", title, [dot, line])


def _of_pericentre(system: System, z: MeanLongitudeSet, settings: dict[str, Any]) -> _Plane:
    x = z.to(Kepler, system.mu)
    e, polar = float(x.e), float(np.sqrt(1 - x.e**2) * np.cos(x.i))
    if (most := np.sqrt(1 - polar**2)) < 1e-6:
        raise ValueError("x is circular and equatorial, so its angular momentum about z leaves e no room to change")

    def rates(angles: Any, heights: Any) -> tuple[Any, Any]:
        if heights.min() <= 0 or heights.max() >= most:
            raise ValueError(f"limits must lie between 0 and {most:.6g}, the largest e that the orbit can reach")
        i = np.arccos(polar / np.sqrt(1 - heights**2))
        found = secular_rates(system, Kepler(x.a, heights, i, x.raan, angles, 0), **settings)
        return np.asarray(found.argp), np.asarray(found.e)

    limits = min(_INSET * most, e / 2) or _INSET * most, min(max(_HIGHEST_E, e), (1 - _INSET / 10) * most)
    return _Plane(rates, (float(x.argp), e), limits, ("argument of pericentre ω (degrees)", "eccentricity e"))


def _of_resonance(system: System, z: MeanLongitudeSet, settings: dict[str, Any]) -> _Plane:
    theory = Theory.of(system, settings["gauge"], 1, settings["average_over"], settings["resonance"], settings["t"])
    own, *others = theory.resonance
    if not own:
        raise ValueError('the resonance of a phase portrait must involve "orbit", since a is drawn against its angle')
    cycles = [theory.cycles[group[0]] for group in theory.groups]
    phase = float(np.dot(others, [cycle.angle(settings["t"]) for cycle in cycles]))
    advance = float(np.dot(others, [cycle.rate for cycle in cycles]))

    def rates(angles: Any, heights: Any) -> tuple[Any, Any]:
        grid = MeanLongitudeSet(heights, z.f, z.g, z.h, z.k, (angles - phase) / own, z.sense)
        found = secular_rates(system, grid, **settings)
        return own * np.asarray(found.mean_longitude) + advance, np.asarray(found.a)

    # The pendulum that a and the angle make has its centre and its width from the rates at this a.
    a = float(z.a)
    turning, rising = rates(np.linspace(0, 2 * np.pi, _COLUMNS), a)
    slope = -1.5 * own * np.sqrt(float(system.mu) / a**5)
    centre = a - turning.mean() / slope
    reach = 1.3 * max(2 * np.sqrt(abs(rising).max() / abs(slope)), abs(a - centre), 1e-9 * a)
    labels = "resonant angle (degrees)", "semi-major axis a"
    return _Plane(rates, (own * float(z.mean_longitude) + phase, a), (centre - reach, centre + reach), labels)


def _curves(flow: list[Any], starts: np.ndarray) -> np.ndarray:
    """Follow the flow from `starts` by the Runge–Kutta method, into an array of shape (2, point, curve).

    The coordinates are scaled to the unit square, and the angle keeps its whole turns.

    The steps have one length, so that none can stall at a fixed point.
    """

    def direction(points: np.ndarray) -> np.ndarray:
        slopes = np.array([each.ev(points[0] % 1, points[1]) for each in flow])
        return slopes / (np.hypot(*slopes) + 1e-300) * (abs(points[1] - 0.5) <= 0.5)

    def followed(step: float) -> list[np.ndarray]:
        path = [starts]
        for _ in range(round(_LENGTH / _STEP)):
            slopes = [direction(path[-1])]
            for fraction in (0.5, 0.5, 1):
                slopes.append(direction(path[-1] + fraction * step * slopes[-1]))
            path.append(path[-1] + step * np.average(slopes, axis=0, weights=[1, 2, 2, 1]))
        return path

    return np.stack(followed(-_STEP)[:0:-1] + followed(_STEP), axis=1)
