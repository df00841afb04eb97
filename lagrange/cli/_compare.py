"""Integrate one orbit in several gauges, and show how the descriptions differ."""

import argparse
import textwrap
from collections.abc import Iterator
from typing import Any

from elements import Kepler

from .. import Comparison, compare
from .._dynamics.agreement import why_gauges_agree
from .._files.sheets import components, heading
from .._propagation.progress import progress_bar
from ._figures import add_figure_arguments, save_figure
from ._inputs import add_set_argument, scenario_of
from ._outputs import emit

_LEGEND = (
    "A gauge splits the true velocity as v = g + Φ, and its elements describe the conic that has the velocity g.",
    "Each gauge was integrated separately. The true position and velocity are physical, so they differ only by the "
    "error of integration. The elements differ because the conics do.",
    "The gauge drift is another measure of that error: how far each computed run strays from its own v = g + Φ.",
)
_WIDTH = 110


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "Kepler")
    parser.add_argument("--gauges", metavar="A,B,...", help="the gauges to compare; the first is the reference")
    add_figure_arguments(parser, "gauges")


def run(options: argparse.Namespace) -> None:
    with scenario_of(options) as scenario, progress_bar("Comparing") as report:
        result = compare(
            scenario.system,
            scenario.initial,
            scenario.times,
            gauges=scenario.gauges,
            elements=scenario.elements or Kepler,
            progress=report,
            **scenario.options,
        )
    record = {"elements": result.elements.__name__, "reference": result.reference, "gauges": result.summary()}
    sentences = filter(None, (*_LEGEND, why_gauges_agree(scenario.system, scenario.gauges)))
    legend = "\n".join(textwrap.fill(each, _WIDTH, break_on_hyphens=False) for each in sentences)
    emit(options, scenario, f"{result.table(si=scenario.si)}\n\n{legend}", record, _rows(result, scenario.si))
    save_figure(options, "gauges", lambda: result.plot(si=scenario.si, title=scenario.title))


def _rows(result: Comparison, si: bool) -> Iterator[list[Any]]:
    for name in result.trajectories:
        columns = {
            heading("t", "s", si): result.times,
            heading("distance_apart", "m", si): result.position_difference[name],
            heading("speed_apart", "m/s", si): result.velocity_difference[name],
            heading("drift", "m/s", si): result.drift[name],
        }
        for field, difference in result.element_difference[name].items():
            for label, values in components(f"delta_{field}", difference, axes=1).items():
                columns[heading(label, result.elements._unit(field), si)] = values
        if name == result.reference:
            yield ["gauge", *columns]
        yield from ([name, *row] for row in zip(*columns.values(), strict=True))
