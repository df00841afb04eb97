"""List the bundled scenarios, or copy one out to edit."""

import argparse
import tomllib
from pathlib import Path

from .._files.disk import replacing
from .._scenarios.scenario import example_path
from ..io import example_names
from ._outputs import note, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the example to copy")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the file to write (default: NAME.toml)")


def run(options: argparse.Namespace) -> None:
    if options.name is None:
        if options.out:
            raise ValueError("--out needs the name of an example to copy")
        width = max(map(len, example_names()))
        for name in example_names():
            show(f"{name:{width}}   {tomllib.loads(example_path(name).read_text('utf-8'))['title']}")
        return
    source = example_path(options.name)
    if (copy := options.out or Path(source.name)).exists():
        raise ValueError(f"{copy} exists already: name another file with --out")
    with replacing(copy) as file:
        file.write(source.read_bytes())
    note(f"Saved {copy}")
