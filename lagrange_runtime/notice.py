"""Tell a person who is waiting that the wait is a compilation."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 2.0
"""The seconds that a compilation may last before the notice is printed."""


@contextmanager
def announced() -> Iterator[None]:
    """Print a notice if the block lasts long, but only to a terminal or a notebook, so that logs stay clean."""
    if not ("ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()):
        yield
        return
    timer = threading.Timer(PATIENCE, _say)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _say() -> None:
    print("lagrange: compiling this job to machine code, which later calls will reuse …", file=sys.stderr, flush=True)
