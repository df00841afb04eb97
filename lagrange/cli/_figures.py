"""The figure that a command saves."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._files.disk import replacing
from ._outputs import figure_path, note


def add_figure_arguments(parser: argparse.ArgumentParser, suffix: str) -> None:
    figure = parser.add_mutually_exclusive_group()
    figure.add_argument(
        "--figure", type=Path, metavar="FILE", help=f"a .png, .pdf or .svg (default: NAME-{suffix}.png)"
    )
    figure.add_argument("--no-figure", action="store_true", help="save no figure")
    parser.set_defaults(figure_suffix=suffix)


def save_figure(options: argparse.Namespace, suffix: str, draw: Callable[[], Any]) -> None:
    if (path := figure_path(options, suffix)) is None:
        return
    sys.stdout.flush()
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = draw()
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    pyplot.close(figure)
    note(f"Saved {path}")
