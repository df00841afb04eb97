"""A command's result as a table, JSON or CSV, with progress and notes kept to standard error."""

import argparse
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .._files.disk import replacing, require_writable
from .._files.sheets import as_csv
from ._inputs import stem

FORMAT_VERSION = 1

STDOUT = Path("-")
_FIGURES = (".png", ".pdf", ".svg")


class Titled(Protocol):
    @property
    def title(self) -> str: ...

    @property
    def si(self) -> bool: ...


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "--csv", nargs="?", const=STDOUT, type=Path, metavar="FILE", help="write CSV to FILE, or instead of a table"
    )


def check_outputs(options: argparse.Namespace) -> None:
    """Refuse a bad destination before the run, not after it."""
    if options.json and options.csv == STDOUT:
        raise ValueError("--json and --csv cannot both go to standard output: give --csv a file")
    if (figure := getattr(options, "figure", None)) and figure.suffix.lower() not in _FIGURES:
        raise ValueError(f"--figure: {figure} must end in {', '.join(_FIGURES)}")
    taken = [path.resolve() for path in map(vars(options).get, ("scenario", "python", "file", "gravity")) if path]
    figure = figure_path(options, options.figure_suffix) if "figure" in options else None
    outputs = {"csv": options.csv, "figure": figure} | {flag: getattr(options, flag, None) for flag in ("out", "latex")}
    for flag, path in outputs.items():
        if path is None or path == STDOUT:
            continue
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"--{flag}: cannot write {path}: name a file in a folder that exists")
        if path.resolve() in taken:
            raise ValueError(f"--{flag}: {path} is already an input or an output of this command: name another file")
        taken.append(path.resolve())
        check_writable(path, flag)


def check_writable(path: Path, flag: str) -> None:
    try:
        require_writable(path)
    except OSError as error:
        raise ValueError(f"cannot write {path} ({error.strerror}): name another file with --{flag}") from None


def figure_path(options: argparse.Namespace, suffix: str) -> Path | None:
    """Where the command's figure goes. If the result goes to a program, only a figure that was asked for is saved."""
    if options.no_figure:
        return None
    return options.figure or (Path(f"{stem(options)}-{suffix}.png") if is_for_people(options) else None)


def is_for_people(options: argparse.Namespace) -> bool:
    return not options.json and options.csv != STDOUT


def emit(
    options: argparse.Namespace, scenario: Titled, text: str, record: dict[str, Any], rows: Iterable[Sequence[Any]]
) -> None:
    if options.csv:
        sheet = as_csv(rows)
        if options.csv == STDOUT:
            show(sheet.removesuffix("\n"))
        else:
            with replacing(options.csv) as file:
                file.write(sheet.encode())
            note(f"Wrote {options.csv}")
    if options.json:
        header = {"version": FORMAT_VERSION, "title": scenario.title, "units": "SI" if scenario.si else "natural"}
        show(json.dumps(header | record, default=lambda array: np.asarray(array).tolist(), allow_nan=False))
    elif is_for_people(options):
        show(f"{scenario.title}\n{text}")


def note(message: str) -> None:
    print(message, file=sys.stderr)


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text)
    except UnicodeEncodeError:
        print(text.replace("µ", "u").encode(encoding, "replace").decode(encoding))
