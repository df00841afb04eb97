"""Integrate one orbit, and list its states and elements."""

import argparse
import contextlib
import itertools
from pathlib import Path

import numpy as np

from elements import ElementSet, State

from .. import PropagationError, Status, Trajectory
from .._files.sheets import heading
from .._files.writers import writer
from .._propagation.progress import progress_bar
from ..io import Scenario
from ._inputs import add_set_argument, scenario_of
from ._listing import SHOWN, element_columns, excerpt, save
from ._outputs import emit, is_for_people


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "equinoctial")
    parser.add_argument("--gauge", help="the gauge (default: the scenario's, or osculating)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="save the result as .nc, .csv or .oem")


def run(options: argparse.Namespace) -> None:
    if options.out:
        writer(options.out)  # refuses another suffix before the run
    with scenario_of(options) as scenario:
        if options.out and options.out.suffix.lower() == ".oem" and scenario.system.reference is None:
            raise ValueError(
                "--out: an OEM needs an epoch, a centre and a frame, and a scenario has these only if it starts from "
                'an orbit file (file = "…" in [initial]): save the result as .nc or .csv instead'
            )
        try:
            with progress_bar("Propagating") as report:
                path = scenario.propagate(report)
        except PropagationError as error:
            if error.time != scenario.options["t0"]:
                _emit(options, scenario, error.partial)
            raise
    _emit(options, scenario, path)


def _emit(options: argparse.Namespace, scenario: Scenario, path: Trajectory) -> None:
    save(options, scenario, path)
    x, si = path.elements, scenario.si
    fields = {name: getattr(x, name) for name in x._shapes()}
    time = [("t", "s", np.asarray(path.times))]
    states = [(name, "m", column) for name, column in zip("xyz", np.asarray(path.position).T, strict=True)]
    states += [(f"v{name}", "m/s", column) for name, column in zip("xyz", np.asarray(path.velocity).T, strict=True)]
    shown = _as_given(scenario, x, path) if is_for_people(options) else x

    text = f"Position and true velocity\n\n{excerpt(time + states, si)}\n\n"
    text += f"{type(shown).__name__}: {x.label}\n\n{excerpt(time + element_columns(shown), si)}"
    if len(path.times) > SHOWN:
        text += f"\n\n{SHOWN} of {len(path.times)} times are shown: --csv and --json give them all."
    record = {
        "status": Status(int(path.status)).name.lower(),
        "elements": type(x).__name__,
        "gauge": path.gauge.name,
        "times": path.times,
        "position": path.position,
        "velocity": path.velocity,
        "values": fields,
    }
    names, units, columns = zip(*time, *states, *element_columns(x), strict=True)
    header = [*(heading(name, unit, si) for name, unit in zip(names, units, strict=True)), "gauge"]
    rows = ([*row, path.gauge.name] for row in zip(*columns, strict=True))
    emit(options, scenario, text, record, itertools.chain([header], rows))


def _as_given(scenario: Scenario, x: ElementSet, path: Trajectory) -> ElementSet:
    """Convert the elements to the set of the start, unless the user chose a set or the conversion fails."""
    if scenario.elements is None and not isinstance(scenario.given, State | type(x)) and len(path.times):
        with contextlib.suppress(ValueError):
            return x.to(type(scenario.given), scenario.system.mu, path.times)
    return x
