"""Write a page on which to watch the orbit and each gauge's conic. It works offline."""

import argparse
from pathlib import Path

from .._propagation.progress import progress_bar
from ._inputs import scenario_of, stem
from ._outputs import check_writable, note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="the page (default: NAME.html)")
    parser.add_argument("--gauges", metavar="A,B,...", help="the gauges (default: the scenario's)")
    parser.add_argument(
        "--strengths", type=numbers, metavar="X,Y,...", help="factors of the perturbation (default: 0,0.25,0.5,1,2)"
    )


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def run(options: argparse.Namespace) -> None:
    from ..explorer import explore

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
            si=scenario.si,
            **scenario.options | ({"strengths": options.strengths} if options.strengths else {}),
        )
    page.save(path)
    note(f"Saved {path}")
