"""Write a page on which a slider changes the gauge of one orbit. It works offline."""

import argparse
from pathlib import Path

from .._propagation.progress import progress_bar
from ._inputs import scenario_of, stem
from ._outputs import check_writable, note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="the page (default: NAME.html)")
    parser.add_argument(
        "--gauges", metavar="A,B,...", help="the gauges that the slider leads to (default: the scenario's)"
    )
    parser.add_argument(
        "--strengths", type=numbers, metavar="X,Y,...", help="factors of the perturbation (default: 0,0.25,0.5,1,2)"
    )
    parser.add_argument("--caption", metavar="TEXT", help="a paragraph on what to look for, shown below the pictures")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def run(options: argparse.Namespace) -> None:
    from ..explorer import explore
    from ..explorer._words import example_caption

    if (path := options.out or Path(f"{stem(options)}.html")).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--out: {path} must end in .html")
    check_writable(path, "out")
    with scenario_of(options) as scenario, progress_bar("Drawing"):
        page = explore(
            scenario.system,
            scenario.initial,
            scenario.times,
            gauges=scenario.gauges,
            title=scenario.title,
            caption=options.caption or (None if options.gauges else example_caption(scenario.text)),
            si=scenario.si,
            **scenario.options | ({"strengths": options.strengths} if options.strengths else {}),
        )
    page.save(path)
    note(f"Saved {path}: open it in a web browser")
