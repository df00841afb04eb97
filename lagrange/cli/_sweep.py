"""Run a scenario over a grid or a sample of starts and parameters."""

import argparse
import collections
from pathlib import Path
from typing import Any

import numpy as np

from lagrange_runtime import warn

from .. import Trajectory, megno
from .._dynamics.format import table
from .._dynamics.parameters import with_factors
from .._scenarios.tables import Table
from ..io import Scenario
from ._inputs import add_set_argument, scenario_of
from ._outputs import note

_MOST_VALUES = 10**7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="a quantity and its values, such as e=0.1,0.2 or a=7000km:8000km:11; "
        "with --samples, a range such as j2.scale=0:2",
    )
    parser.add_argument(
        "--out",
        dest="folder",
        type=Path,
        required=True,
        help="the folder for the results; an unfinished sweep there is resumed",
    )
    parser.add_argument("--samples", type=int, metavar="N", help="draw N members uniformly, instead of a grid")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the random samples (default: 0)")
    parser.add_argument("--megno", action="store_true", help="keep the chaos indicator, and not the states")
    hands = parser.add_mutually_exclusive_group()
    hands.add_argument("--workers", type=int, metavar="N", help="the number of threads (default: one for each core)")
    hands.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_set_argument(parser, "equinoctial")
    parser.add_argument("--gauge", help="the gauge (default: the scenario's, or osculating)")


def run(options: argparse.Namespace) -> None:
    from ..ensembles import sweep

    with scenario_of(options) as scenario:
        vary = dict(_quantity(text, scenario, options.samples is not None) for text in options.vary)
        if len(vary) < len(options.vary):
            raise ValueError("--vary names one quantity twice")
        dataset = sweep(
            scenario.system,
            scenario.initial,
            scenario.times,
            vary,
            samples=options.samples,
            seed=options.seed,
            measure=_chaos if options.megno else None,
            out=options.folder,
            client=options.scheduler,
            workers=options.workers,
            elements=scenario.elements,
            gauge=scenario.gauge,
            si=scenario.si,
            **scenario.options,
        )
    counts = collections.Counter(dataset.cause.values.ravel())
    print(table([["outcome", "members"], *([cause or "finished", f"{n:,}"] for cause, n in counts.most_common())]))
    note(f"Saved {options.folder}. Open it with lagrange.ensembles.load_sweep")


def _chaos(path: Trajectory) -> dict[str, Any]:
    return {"megno": megno(path)}


def _quantity(text: str, scenario: Scenario, sampled: bool) -> tuple[str, Any]:
    from ..ensembles._job import target

    name, _, values = (part.strip() for part in text.partition("="))
    parts = values.split(":")
    if not values or len(parts) not in ((2,) if sampled else (1, 3)):
        forms = "LOW:HIGH, since there are --samples" if sampled else "A,B,C or NAME=FIRST:LAST:COUNT"
        raise ValueError(f"--vary {text}: write NAME={forms}")
    unit = target(name, with_factors(scenario.system), scenario.initial).unit
    given = Table({name: parts[:2] if parts[1:] else values.split(",")}, "--vary", si=scenario.si)
    numbers = given.number(name, unit, shape=None)
    for doubt in given.doubts:
        warn(doubt, UserWarning)
    if sampled:
        from scipy.stats import uniform

        if numbers[0] == numbers[1]:
            raise ValueError(f"--vary {text}: the two ends are the same")
        return name, uniform(numbers.min(), np.ptp(numbers))
    if len(parts) == 1:
        return name, numbers
    if not (parts[2].strip().isdecimal() and 1 <= int(parts[2]) <= _MOST_VALUES):
        raise ValueError(f"--vary {text}: the count must be a whole number from 1 to {_MOST_VALUES:,}")
    return name, np.linspace(numbers[0], numbers[1], int(parts[2]))
