"""Show the exact rates of the elements at the start of a scenario."""

import argparse

from elements import Kepler, State

from .. import propagate, rates
from .._dynamics.format import readable, table
from .._files.sheets import components
from ._inputs import add_set_argument, scenario_of
from ._outputs import emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "that of its start, or Kepler")
    parser.add_argument("--gauge", help="the gauge (default: the scenario's, or osculating)")


def run(options: argparse.Namespace) -> None:
    with scenario_of(options) as scenario:
        system, gauge, t0, si = scenario.system, scenario.gauge, scenario.options["t0"], scenario.si
        kind = scenario.elements or (Kepler if isinstance(scenario.initial, State) else type(scenario.initial))
        x = propagate(system, scenario.initial, t0, elements=kind, gauge=gauge, **scenario.options).elements[0]
        result = rates(system, x, t0, gauge)

    parts = {
        "values": {name: getattr(x, name) for name in kind.field_names()},
        "keplerian": result.keplerian.as_dict(),
        "perturbed": result.perturbed.as_dict(),
    }
    lines, rows = [["", "value", "Keplerian rate", "perturbed rate"]], []
    for field in kind.field_names():
        unit = kind._unit(field)
        rate_unit = {"": "1/s", "m/s": "m/s2", "m2/s": "m2/s2"}.get(unit, f"{unit}/s")
        columns = [components(field, part[field], axes=0) for part in parts.values()]
        for name in columns[0]:
            value, *changes = (float(column[name]) for column in columns)
            lines.append([name, readable(value, unit, si, 10), *(readable(c, rate_unit, si, 7) for c in changes)])
            rows.append([name, unit if si or unit == "rad" else "", value, *changes, gauge.name])
    text = f"{kind.__name__}: {x.label}, at t = {readable(t0, 's', si, 10)}\n\n{table(lines)}"
    record = {"elements": kind.__name__, "gauge": gauge.name, "t": t0, **parts}
    header = ["element", "unit", "value", "keplerian_rate", "perturbed_rate", "gauge"]
    emit(options, scenario, text, record, [header, *rows])
