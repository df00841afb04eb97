"""The parser, and the one place where errors become messages and exit codes."""

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import PropagationError, _interrupts, use_cache
from .._version import __version__
from . import _compare, _examples, _explore, _fit, _formulas, _gyroscope, _propagate, _rates, _secular, _sweep
from ._inputs import add_scenario_arguments, resolve_example
from ._outputs import add_output_arguments, check_outputs
from ._wording import reworded

_COMMANDS = {
    "compare": _compare,
    "propagate": _propagate,
    "rates": _rates,
    "secular": _secular,
    "formulas": _formulas,
    "gyroscope": _gyroscope,
    "fit": _fit,
    "sweep": _sweep,
    "explore": _explore,
    "examples": _examples,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0, or else 1 for a run that failed, 2 for bad input, or 130 after Ctrl-C."""
    parser = argparse.ArgumentParser(prog="lagrange", description="Perturbed orbits in any element set and any gauge.")
    parser.add_argument("--version", action="version", version=f"lagrange {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        if module not in (_fit, _examples):
            add_scenario_arguments(command)
        module.add_arguments(command)
        if module not in (_sweep, _explore, _examples):
            add_output_arguments(command)
        command.set_defaults(run=module.run, json=False, csv=None)
    options = parser.parse_args(arguments)
    if arguments is None:  # run as the program itself, and not called from another program
        _interrupts.begin_command()
        with contextlib.suppress(OSError, RuntimeError):  # there may be no home folder, or no right to write to it
            use_cache()

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message, options)
            resolve_example(options)
            check_outputs(options)
            options.run(options)
            sys.stdout.flush()
            _interrupts.raise_if_lost()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        _say("error", error, options)
        return 1 if isinstance(error, PropagationError | _fit.NotConvergedError) else 2
    except KeyboardInterrupt:
        _say("error", "interrupted", options)
        return _interrupts.EXIT_CODE
    return 0


def _say(kind: str, message: Any, options: argparse.Namespace) -> None:
    print(f"lagrange: {kind}: {reworded(message, options)}", file=sys.stderr)
