"""Derive formulas for the rates of the elements, as text or as LaTeX."""

import argparse
from pathlib import Path
from typing import Any

from elements import Kepler

from .._files.disk import replacing
from ._inputs import add_set_argument, scenario_of
from ._outputs import STDOUT, emit, note, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_set_argument(parser, "Kepler")
    parser.add_argument("--gauge", help="the gauge (default: the scenario's, or osculating)")
    parser.add_argument(
        "--kind",
        choices=("secular", "instantaneous", "short-period"),
        default="secular",
        help="the averaged rates (default), the rates along the orbit, or the periodic terms",
    )
    parser.add_argument(
        "--order", type=int, choices=(1, 2), help="the order of secular rates (default: the scenario's, or 1)"
    )
    parser.add_argument("--e-order", type=int, metavar="N", help="give a series up to this power of the eccentricity")
    parser.add_argument(
        "--latex",
        nargs="?",
        const=STDOUT,
        type=Path,
        metavar="FILE",
        help="write a LaTeX document to FILE, or print it",
    )


def run(options: argparse.Namespace) -> None:
    from .. import symbolic

    if options.order == 2 and options.kind != "secular":
        raise ValueError(f"--order 2 is for secular rates: {options.kind} formulas are of first order")
    if options.e_order is not None and options.kind == "instantaneous":
        raise ValueError("instantaneous rates are always exact in the eccentricity: leave out --e-order")
    if options.latex == STDOUT and (options.json or options.csv == STDOUT):
        raise ValueError("only one of --latex, --json and --csv can go to standard output: give --latex a file")
    with scenario_of(options) as scenario:
        settings: dict[str, Any] = {"elements": scenario.elements or Kepler, "gauge": scenario.gauge}
        if options.kind == "instantaneous":
            formulas = symbolic.rates(scenario.system, **settings)
        elif options.kind == "short-period":
            formulas = symbolic.short_period_terms(scenario.system, e_order=options.e_order, **settings)
        else:
            formulas = symbolic.secular_rates(
                scenario.system, order=scenario.order, e_order=options.e_order, **settings
            )
            if scenario.average_over is not None:
                note("The formulas are averaged over the orbit alone, at a fixed time t: they leave out average_over.")

    if options.latex == STDOUT:
        show(formulas.latex(document=True, title=scenario.title).rstrip())
    elif options.latex:
        with replacing(options.latex) as file:
            file.write(formulas.latex(document=True, title=scenario.title).encode())
        note(f"Wrote {options.latex}")
    if options.latex != STDOUT or options.csv:
        parts = {"keplerian": formulas.keplerian} | formulas.terms
        terms = {name: {field: str(x) for field, x in part.as_dict().items()} for name, part in parts.items()}
        record = {"elements": formulas.elements.__name__, "gauge": scenario.gauge.name, "kind": options.kind}
        definitions = {str(symbol): str(definition) for symbol, definition in formulas.definitions.items()}
        rows = [["term", "element", "formula"], *([name, *row] for name, own in terms.items() for row in own.items())]
        emit(options, scenario, repr(formulas), record | {"terms": terms, "definitions": definitions}, rows)
