"""Integrate one orbit in several gauges, and show how the descriptions differ."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from elements import Kepler

from .. import Comparison, compare
from ..io import Scenario
from ..io._files import replacing
from ._inputs import add_set_argument, scenario_of
from ._outputs import components, emit, heading, is_for_people, note, progress_bar

_FORMATS = (".png", ".pdf", ".svg")
_LEGEND = (
    "Position and velocity are physical, and differ by integration error alone. The elements differ by gauge.\n"
    "The drift is how far each computed run strays from its own gauge condition."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "Kepler")
    parser.add_argument("--gauges", metavar="A,B,...", help="the gauges, the reference first")
    figure = parser.add_mutually_exclusive_group()
    figure.add_argument("--figure", type=Path, metavar="FILE", help="a .png, .pdf or .svg (default: NAME-gauges.png)")
    figure.add_argument("--no-figure", action="store_true", help="save no figure")


def run(options: argparse.Namespace) -> None:
    figure = options.figure
    if figure and figure.suffix.lower() not in _FORMATS:
        raise ValueError(f"--figure: {figure} must end in {', '.join(_FORMATS)}")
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
    emit(options, scenario, f"{result.table(si=scenario.si)}\n\n{_LEGEND}", record, _rows(result, scenario.si))
    if not figure and not options.no_figure and is_for_people(options):
        figure = Path(f"{options.example or options.scenario.stem}-gauges.png")
    if figure:
        sys.stdout.flush()
        _save(result, scenario, figure)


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


def _save(result: Comparison, scenario: Scenario, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = result.plot(si=scenario.si, title=scenario.title)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    pyplot.close(figure)
    note(f"Saved {path}")
