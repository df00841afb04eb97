"""Show the secular rates of the mean elements, by term and by gauge, or follow the mean elements in time."""

import argparse
import dataclasses
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from elements import ElementSet, Kepler
from gauges import Gauge

from .. import MeanTrajectory, PropagationError, mean_elements, propagate, secular_rates
from .._dynamics.format import RATE_UNITS, readable, table
from .._files.sheets import components, heading
from .._files.writers import writer
from .._propagation.execute import is_same
from .._propagation.progress import progress_bar
from .._scenarios.averaging import phases, term_names
from ..constants import DAY
from ..io import Scenario
from ._inputs import add_set_argument, scenario_of
from ._listing import element_columns, excerpt, save
from ._outputs import emit

_LEGEND = (
    "The last column is the unit of a row's angular rates. Its other rates are per the same unit of time.\n"
    "The rate of {fast} leaves out the mean motion n. Only their sum can be compared between gauges."
)
_ERROR = "The orders that are left out are worth about {:.1g} of the rates."
_APSE = "\napse is the turn of the pericentre within the orbit's plane: argp + cos(i) raan."


class _Result(NamedTuple):
    mean: ElementSet
    mean_motion: float
    terms: dict[str, dict[str, float]]
    error: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "Kepler")
    parser.add_argument("--gauges", metavar="A,B,...", help="the gauges (default: the scenario's)")
    parser.add_argument(
        "--order", type=int, choices=(1, 2), help="the order of averaging (default: the scenario's, or 1)"
    )
    parser.add_argument(
        "--unit", dest="rate_unit", choices=RATE_UNITS, help="the table's unit (default: one for each row)"
    )
    parser.add_argument(
        "--average-over",
        metavar="A,B,...",
        help="the periodic terms to average over too, or all (default: the scenario's)",
    )
    parser.add_argument(
        "--resonance",
        metavar="PHASE=K,...",
        help="the slow combination of phases to keep, as in orbit=1,gravity_field=-1 (default: the scenario's)",
    )
    parser.add_argument(
        "--evolve", action="store_true", help="list the mean elements at the scenario's times, instead of their rates"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="with --evolve, save the run as .nc, .csv or .oem")


def run(options: argparse.Namespace) -> None:
    if options.evolve:
        return _evolve(options)
    if options.out:
        raise ValueError("--out saves an averaged run: add --evolve, or write the rates with --csv")
    with scenario_of(options) as given, progress_bar("Averaging") as report:
        scenario, results = _overridden(given, options), {}
        for k, gauge in enumerate(scenario.gauges):
            results[gauge.name] = _averaged(scenario, gauge)
            report((k + 1) / len(scenario.gauges))

    kind = scenario.elements or Kepler
    text = "\n\n".join(_table(result, scenario) for result in results.values())
    text += f"\n\n{_LEGEND.format(fast=kind.fast_angle)}{_APSE * (kind is Kepler)}"
    gauges = {
        name: result._asdict() | {"mean": kind._split(result.mean.as_vector())} for name, result in results.items()
    }
    units = {column: _unit(kind, column) for column in next(iter(results.values())).terms["total"]}
    rows: list[list[Any]] = [["gauge", "term", *(heading(c, f"{u or 1}/s", scenario.si) for c, u in units.items())]]
    rows += [[name, term, *row.values()] for name, result in results.items() for term, row in result.terms.items()]
    emit(options, scenario, text, {"elements": kind.__name__, "order": scenario.order, "gauges": gauges}, rows)


def _overridden(scenario: Scenario, options: argparse.Namespace) -> Scenario:
    changes: dict[str, Any] = {}
    if options.average_over:
        changes["average_over"] = term_names(options.average_over.split(","), scenario.system)
    if options.resonance:
        pairs = [re.fullmatch(r"\s*([^=]+?)\s*=\s*([-+]?\d{1,9})\s*", each) for each in options.resonance.split(",")]
        if not all(pairs):
            raise ValueError(
                f"--resonance: write {options.resonance!r:.60} as names with whole numbers: orbit=1,moon=-3"
            )
        changes["resonance"] = phases({pair[1]: int(pair[2]) for pair in pairs if pair}, scenario.system)
    return dataclasses.replace(scenario, **changes)


def _evolve(options: argparse.Namespace) -> None:
    if options.out:
        writer(options.out)  # refuses another suffix before the run
    if options.gauges and "," in options.gauges:
        raise ValueError(f"--evolve follows one gauge, but --gauges names several: {options.gauges}")
    with scenario_of(options) as given:
        scenario = dataclasses.replace(
            _overridden(given, options), gauge=given.gauges[0] if options.gauges else given.gauge
        )
        try:
            with progress_bar("Averaging") as report:
                path = scenario.propagate_mean(report)
        except PropagationError as error:
            _emit_run(options, scenario, error.partial)
            raise
    _emit_run(options, scenario, path)


def _emit_run(options: argparse.Namespace, scenario: Scenario, path: MeanTrajectory) -> None:
    save(options, scenario, path)
    x, si = path.mean_to(scenario.elements or Kepler), scenario.si
    columns = [("t", "s", np.asarray(path.times)), *element_columns(x)]
    if path.resonant_angle is not None:
        columns.append(("resonant_angle", "rad", np.asarray(path.resonant_angle)))
    events = {name: float(found.times[0]) for name, found in path.events.items() if len(found.times)}
    lines = [f"{type(x).__name__}: {x.label}, to order {scenario.order}", "", excerpt(columns, si), ""]
    lines += [f"The mean {name} reached its limit at t = {readable(t, 's', si, 9)}." for name, t in events.items()]
    if path.mean_mu != path.system.mu:
        lines.append(f"A force that falls as 1/r² has changed μ: the mean elements are about {path.mean_mu:.12g}.")
    record = {
        "elements": type(x).__name__,
        "gauge": path.gauge.name,
        "order": scenario.order,
        "times": path.times,
        "mean": type(x)._split(x.as_vector()),
        "mean_mu": path.mean_mu,
        "resonant_angle": path.resonant_angle,
        "error": path.error,
        "events": events,
    }
    rows = [[heading(name, unit, si) for name, unit, _ in columns], *zip(*(each[2] for each in columns), strict=True)]
    emit(options, scenario, "\n".join([*lines, _ERROR.format(float(path.error))]), record, rows)


def _averaged(scenario: Scenario, gauge: Gauge) -> _Result:
    """Return the mean elements and their rates in one gauge. Each gauge has its own for the same physical orbit."""
    system, kind, t0 = scenario.system, scenario.elements or Kepler, scenario.options["t0"]
    settings = {"t": t0, "gauge": gauge, "order": scenario.order}
    if scenario.given.label and is_same(gauge, scenario.options["initial_gauge"]):
        x = scenario.given if type(scenario.given) is kind else scenario.given.to(kind, system.mu, t0)
    else:
        start = propagate(system, scenario.initial, t0, gauge=gauge, **scenario.options).elements[0]
        x = mean_elements(system, start.to(kind, system.mu, t0), **settings, **scenario._phases_of_mean_elements)
    rates = secular_rates(system, x, average_over=scenario.average_over, resonance=scenario.resonance, **settings)

    terms = {}
    for name, part in (*rates.terms.items(), ("total", rates.perturbed)):
        columns = (components(field, value, axes=0) for field, value in part.as_dict().items())
        terms[name] = {label: float(value) for column in columns for label, value in column.items()}
        if isinstance(x, Kepler):
            terms[name]["apse"] = terms[name]["argp"] + math.cos(x.i) * terms[name]["raan"]
    return _Result(x, float(np.sum(rates.keplerian.as_vector())), terms, float(rates.error))


def _table(result: _Result, scenario: Scenario) -> str:
    kind, si = type(result.mean), scenario.si
    units = {column: _unit(kind, column) for column in result.terms["total"]}
    lines = [["", *(heading(c, u, si) if u != "rad" else c for c, u in units.items()), "unit"]]
    for term, rates in result.terms.items():
        largest = max(abs(rate) for column, rate in rates.items() if units[column] == "rad")
        name = scenario.rate_unit or _suitable_unit(largest)
        angle, time = RATE_UNITS[name]
        if not si and time:
            name, angle, time = "rad/unit", 1.0, 1.0
        time = time or 2 * math.pi / result.mean_motion
        sizes = _sizes(result.mean, rates)
        noise = 1e-11 * max(abs(rate) / sizes[column] for column, rate in rates.items())
        shown = (
            rate * (abs(rate) > noise * sizes[c]) * time / (angle if units[c] == "rad" else 1)
            for c, rate in rates.items()
        )
        lines.append([term, *(f"{value + 0:.7g}" for value in shown), name])
    period = readable(2 * math.pi / result.mean_motion, "s", si, 12)
    title = f"{kind.__name__}: {result.mean.label}, to order {scenario.order}; 2π/n = {period}"
    return f"{title}\n\n{table(lines)}\n\n{_ERROR.format(result.error)}"


def _sizes(x: ElementSet, rates: dict[str, float]) -> dict[str, float]:
    """The scale of each column, against which a rate is judged to be rounding error and then shown as zero."""
    sizes = dict.fromkeys(rates, 1.0)
    for field in x.field_names():
        if x._unit(field) not in ("", "rad"):
            sizes |= dict.fromkeys(
                components(field, value := getattr(x, field), axes=0), float(np.linalg.norm(value)) or 1.0
            )
    return sizes


def _suitable_unit(rate: float) -> str:
    degrees_a_day = math.degrees(rate) * DAY
    return "deg/day" if degrees_a_day > 0.1 else "deg/yr" if degrees_a_day > 1e-4 else "mas/yr"


def _unit(kind: type[ElementSet], column: str) -> str:
    if column in kind.field_names():
        return kind._unit(column)
    return "rad" if column == "apse" else kind._unit(column.rpartition("_")[0])
