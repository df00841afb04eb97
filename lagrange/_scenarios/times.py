"""The [times] table of a scenario."""

import math
from typing import Any

import numpy as np

from elements import State

from .tables import Table

_MOST_TIMES = 10**7


def period_of(state: State, mu: Any) -> float:
    """The period of the conic through the start, which is infinite if that is not bound."""
    binding = 2 / np.linalg.norm(state.position) - np.sum(np.square(np.asarray(state.velocity))) / float(mu)
    return 2 * math.pi / math.sqrt(float(mu) * binding) / binding if binding > 0 else math.inf


def output_times(table: Table, t0: float, period: float) -> np.ndarray:
    """The times that the table asks for. `period` is the length of its unit "orbit"."""
    table.allow("start", "stop", "count", "step", "values")
    table.period = period
    if "values" not in table:
        table.required("stop", 'stop = "1 d", or a list such as values = [0, "1 h"]')
        start, stop = float(table.number("start", "s", default=t0)), float(table.number("stop", "s"))
        if "step" not in table:
            return np.linspace(start, stop, table.whole_number("count", 501, 2, _MOST_TIMES))
        if "count" in table:
            raise table.error("step", "clashes with count: give one of them")
        if not abs(stop - start) < (step := abs(float(table.number("step", "s")))) * _MOST_TIMES:
            raise table.error("step", f"this gives more than {_MOST_TIMES:,} times: give a longer step")
        count = math.ceil(abs(stop - start) / step * (1 - 1e-12))  # rounding must not add a time just before the last
        return np.append(start + math.copysign(step, stop - start) * np.arange(count), stop)
    if len(table.values) > 1:
        raise table.error("values", "clashes with start, stop, step and count: give the list or the range, not both")
    if not (times := np.atleast_1d(table.number("values", "s", shape=None))).size:
        raise table.error("values", "the list is empty: give at least one time")
    return times
