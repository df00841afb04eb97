"""The choice between evaluating a traced function on NumPy and compiling it."""

import contextvars
import os
from collections.abc import Iterator
from contextlib import contextmanager

_MODES = ("auto", "always", "never")

_TRIAL = 0.08
"""The share of the price that is spent before a forecast is believed. A run's first steps are often its shortest."""

_mode = contextvars.ContextVar[str | None]("mode", default=None)
_calls_ahead = contextvars.ContextVar("calls_ahead", default=1.0)


@contextmanager
def compilation(mode: str) -> Iterator[None]:
    """Choose, for the calls inside a `with` block, whether the library compiles its work to machine code.

    Compiling takes seconds, and makes a run about a hundred times faster. With "auto", a job is evaluated on NumPy
    until it has grown long enough, or has been repeated often enough, for compiling to pay. With "always" every job is
    compiled at once, and with "never" none is. The environment variable `LAGRANGE_COMPILE` sets the default, which is
    otherwise "auto". `sweep`, and calls under `jax.jit`, `jax.vmap` or `jax.grad`, are compiled in every mode.
    """
    token = _mode.set(_checked(mode, "the mode of compilation"))
    try:
        yield
    finally:
        _mode.reset(token)


def current_mode() -> str:
    return _mode.get() or _checked(os.environ.get("LAGRANGE_COMPILE", "").strip().lower() or "auto", "LAGRANGE_COMPILE")


class expecting:
    """Forecast that the work ahead is `calls` times that of a job's last call, for the calls in a `with` block.

    A job that could not do so much on NumPy within its price is compiled after a short trial (see `_TRIAL`).
    """

    def __init__(self, calls: float) -> None:
        self.calls = calls

    def __enter__(self) -> None:
        self.token = _calls_ahead.set(self.calls)

    def __exit__(self, *_: object) -> None:
        _calls_ahead.reset(self.token)


class Account:
    """The work that one program has cost on NumPy, against the price of compiling it.

    Compiling once the work has reached the price costs at most twice the better choice, whatever comes later. Both
    are counted and not timed, so a script makes the same choices, and gets the same bits, each time that it runs.
    """

    def __init__(self, price: float) -> None:
        self.price, self.left, self.last = price, price, 0.0

    def allowance(self) -> float:
        """The work that the next call may take. It is zero if that call, with those that are expected, cannot fit."""
        ahead = _calls_ahead.get() if self.price - self.left > _TRIAL * self.price else 1.0
        return self.left if self.last * ahead <= self.left else 0.0

    def pay(self, work: float) -> None:
        self.left, self.last = self.left - work, work


def _checked(mode: str, name: str) -> str:
    if mode not in _MODES:
        raise ValueError(f'{name} must be "auto", "always" or "never", not {mode!r:.40}')
    return mode
