"""Handling of Ctrl-C, so that an interrupt is never lost.

Python discards a KeyboardInterrupt that is raised inside a callback of the garbage collector, and JAX installs such a
callback. So a signal handler also records the interrupt, which is raised again where it matters. The package imports
this module before JAX, and the import installs the handler.
"""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any, NoReturn

EXIT_CODE = 130
"""The shell's code for a program that Ctrl-C ended."""

_interrupted = False


def raise_if_lost() -> None:
    """Raise `KeyboardInterrupt` if the handler has recorded an interrupt that did not stop the program."""
    if _interrupted:
        raise KeyboardInterrupt


def end_import() -> None:
    """Restore Python's usual handler once the library is imported, and raise any interrupt that was lost meanwhile."""
    global _interrupted
    if _replace(_record, signal.default_int_handler) and _interrupted:
        _interrupted = False
        raise KeyboardInterrupt


def begin_command() -> None:
    """Make Ctrl-C raise an exception from now on, and not exit at once, so that a command removes unfinished files."""
    usual = sys.unraisablehook
    if _replace(_stop, _record) or _replace(signal.default_int_handler, _record):
        sys.unraisablehook = lambda lost: _stop() if lost.exc_type is KeyboardInterrupt else usual(lost)


def _record(*_: Any) -> NoReturn:
    global _interrupted
    _interrupted = True
    raise KeyboardInterrupt


def _stop(*_: Any) -> NoReturn:
    os.write(2, b"lagrange: error: interrupted\n")
    os._exit(EXIT_CODE)


def _replace(old: Any, new: Any) -> bool:
    """Change the handler only if it is the expected one, so that a program's own handler is left alone."""
    if found := threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is old:
        signal.signal(signal.SIGINT, new)
    return found


def _is_command() -> bool:
    """Whether Python was started as `lagrange` or as `python -m lagrange`."""
    program = sys.argv[0] if sys.argv else ""
    return Path(sys.orig_argv[-len(sys.argv)] if program == "-m" else program).name in ("lagrange", "lagrange.exe")


_replace(signal.default_int_handler, _stop if _is_command() else _record)
