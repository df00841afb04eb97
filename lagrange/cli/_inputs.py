"""Loading the scenario that the arguments name. A user's code is run only through `--python`."""

import argparse
import dataclasses
import runpy
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._scenarios.tables import look_up, plain
from .._scenarios.vocabulary import Vocabulary
from ..io import Scenario, example_names, load_example, load_scenario


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("scenario", nargs="?", type=Path, help="a TOML scenario file, or the name of an example")
    source.add_argument("--example", metavar="NAME", help="a bundled scenario, as `lagrange examples` lists them")
    parser.add_argument(
        "--python", type=Path, metavar="FILE", help="run FILE, and allow its perturbations, gauges and sets by name"
    )


def add_set_argument(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--elements", metavar="SET", help=f"the element set (default: the scenario's, or {default})")


def resolve_example(options: argparse.Namespace) -> None:
    """If the scenario's path is not a file, take it as a bundled example's name, unless a local copy may be meant."""
    if not (path := getattr(options, "scenario", None)) or (path.exists() and not path.is_dir()):
        return
    if (own := Path(f"{path}.toml")).is_file():
        raise ValueError(f"there is no file {path}: did you mean {own}?")
    if name := next((name for name in example_names() if plain(str(path)) in (plain(name), f"{plain(name)}.toml")), ""):
        if path.suffix:
            raise ValueError(f"there is no file {path}: for the bundled scenario, write --example {name}")
        options.scenario, options.example = None, name


def stem(options: argparse.Namespace) -> str:
    """Return the name on which the default names of output files are based."""
    return options.file.stem if "file" in options else options.example or options.scenario.stem


@contextmanager
def scenario_of(options: argparse.Namespace) -> Iterator[Scenario]:
    """The scenario, under the overrides of the command line. A fault in the user's code is reported by its line."""
    try:
        yield _load(options)
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(options.python)]
        if not (frames or isinstance(error, SyntaxError)):
            raise
        line = f", line {frames[-1].lineno}" if frames else ""
        raise ValueError(f"{options.python}{line}: {type(error).__name__}: {error}") from None


def _load(options: argparse.Namespace) -> Scenario:
    if options.python and not options.python.is_file():
        raise ValueError(f"--python: {options.python} is not a file")
    namespace = runpy.run_path(str(options.python)) if options.python else {}
    if options.scenario:
        scenario = load_scenario(options.scenario, namespace=namespace)
    else:
        scenario = load_example(options.example)

    vocabulary, given = Vocabulary(namespace), vars(options)
    changes: dict[str, Any] = {}
    if given.get("elements"):
        changes["elements"] = look_up(options.elements, vocabulary.sets, "an element set")
    if given.get("gauge"):
        changes["gauge"] = look_up(options.gauge, scenario.known_gauges, "a gauge")
    changes |= {name: given[name] for name in ("order", "rate_unit") if given.get(name)}
    if given.get("gauges"):
        changes["gauges"] = tuple(look_up(name, scenario.known_gauges, "a gauge") for name in options.gauges.split(","))
    return dataclasses.replace(scenario, **changes)
