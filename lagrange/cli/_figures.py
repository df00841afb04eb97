"""The figure that a command saves."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._files.disk import replacing
from ._inputs import stem
from ._outputs import is_for_people, note


def add_figure_arguments(parser: argparse.ArgumentParser, suffix: str) -> None:
    figure = parser.add_mutually_exclusive_group()
    figure.add_argument(
        "--figure", type=Path, metavar="FILE", help=f"a .png, .pdf or .svg (default: NAME-{suffix}.png)"
    )
    figure.add_argument("--no-figure", action="store_true", help="save no figure")


def save_figure(options: argparse.Namespace, suffix: str, draw: Callable[[], Any]) -> None:
    """Where the result goes to a program, only a figure that was asked for is saved."""
    if not (options.figure or (is_for_people(options) and not options.no_figure)):
        return
    sys.stdout.flush()
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    path, figure = options.figure or Path(f"{stem(options)}-{suffix}.png"), draw()
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    pyplot.close(figure)
    note(f"Saved {path}")
