"""Show the precession of a gyroscope along the orbit, term by term."""

import argparse
from typing import Any

import numpy as np

from .. import gyroscope
from .._dynamics.format import RATE_UNITS, readable, table
from .._files.sheets import heading
from .._propagation.progress import progress_bar, share
from ..io import Scenario
from ._figures import add_figure_arguments, save_figure
from ._inputs import scenario_of
from ._outputs import emit

_MEASURED = (
    "\nThe measured values have the mission's own sign convention and actual orbit, and leave out the Sun's term:"
    "\ncompare the magnitudes."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_figure_arguments(parser, "gyroscope")


def run(options: argparse.Namespace) -> None:
    with scenario_of(options) as scenario, progress_bar("Turning the gyroscope") as report:
        settings = scenario.gyroscope
        if scenario.body is None:
            raise ValueError("body.radius: missing: the gyroscope needs it, or a named body")
        if not scenario.si and (missing := {"G", "c"} - settings.constants.keys()):
            raise ValueError(f'gyroscope.{min(missing)}: missing: with units = "natural", give G and c in [gyroscope]')
        path = scenario.propagate(share(report, 0, 2))
        others = gyroscope.sun_and_moon() if settings.sun_and_moon else {}
        budget = gyroscope.budget(
            scenario.body, path, others=others, progress=share(report, 1, 2), **settings.constants
        )

    own = [name for name in budget.rates if name not in others and not name.endswith("model B")]
    total = "the body's terms" + " (model A)" * any(name.endswith("model A") for name in own)
    summed = gyroscope.Budget(budget.times, {}, budget.rates | {total: np.sum([budget.rates[n] for n in own], axis=0)})
    terms = {
        name: dict(zip("xyz", rate, strict=True)) | {"size": np.linalg.norm(rate)}
        for name, rate in summed.rates.items()
    }
    if settings.guide_star:
        for name, (north, east) in summed.drift(*settings.guide_star).items():
            terms[name] |= {"north": north, "east": east}
    header = ["term", *(heading(column, "rad/s", scenario.si) for column in terms[total])]
    rows: list[list[Any]] = [header, *([name, *values.values()] for name, values in terms.items())]
    emit(options, scenario, _text(scenario, terms), {"terms": terms, "measured": settings.measured}, rows)
    save_figure(options, "gyroscope", lambda: _figure(scenario, budget))


def _text(scenario: Scenario, terms: dict[str, dict[str, Any]]) -> str:
    settings, (angle, time) = scenario.gyroscope, RATE_UNITS["mas/yr"]
    unit, name = (angle / (time or 1), "mas/yr") if scenario.si else (1.0, "rad per unit time")
    columns = {"size": "|Ω|"} | (
        {"north": "north–south", "east": "west–east"} if settings.guide_star else {a: f"Ω {a}" for a in "xyz"}
    )

    def shown(value: float) -> str:
        return f"{round(value / unit, 4) + 0:.4f}" if scenario.si else f"{value:.6g}"

    lines = [["", *columns.values()], *([term, *(shown(values[c]) for c in columns)] for term, values in terms.items())]
    if settings.measured is not None:
        lines.append(
            ["measured", "", *(f"{value / unit:.5g} ± {error / unit:.3g}" for value, error in settings.measured.T)]
        )
    text = f"Mean precession over {readable(np.ptp(scenario.times), 's', scenario.si)}, in {name}\n\n{table(lines)}"
    if settings.guide_star:
        text += "\n\nThe drifts are those of a spin that points to the guide star, positive to the north and the east."
    return text + _MEASURED * (settings.measured is not None)


def _figure(scenario: Scenario, budget: gyroscope.Budget) -> Any:
    from .. import plot

    settings = scenario.gyroscope
    return plot.budget(
        budget, guide_star=settings.guide_star, measured=settings.measured, si=scenario.si, title=scenario.title
    )
