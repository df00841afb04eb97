"""The picture of secular rates."""

from typing import Any

import numpy as np

from .._dynamics.arguments import require
from .._secular.rates import SecularRates
from ..constants import YEAR
from ._style import axis_unit, colour, headed, panels
from ._trajectory import coordinates


def secular_rates(rates: SecularRates, axes: Any = None, *, si: bool = False, title: str | None = None) -> Any:
    """Draw a bar for each term's rate of each coordinate, without the Keplerian part.

    The scale is logarithmic, since terms differ by many orders of magnitude. Each bar has its signed value beside it.
    The keywords are those of `trajectory`.
    """
    require(rates, SecularRates, "rates", "what secular_rates returns")
    if rates.as_vector().ndim > 1:
        raise ValueError("the rates of several orbits cannot be plotted: take those of one")
    terms, labels = rates.terms or {"no perturbation": rates.perturbed}, coordinates(rates.elements)
    values = np.array([term.as_vector() for term in terms.values()])
    fields = rates.elements._split(np.asarray(rates._at.as_vector())).values()
    natural = np.concatenate([np.full(field.size, np.linalg.norm(field) or np.inf) for field in fields])
    sizes = abs(values) / np.where([unit in ("", "rad") for _, unit in labels], 1, natural)
    given, axes = axes is not None, panels(len(labels), axes, height=0.9 + 0.3 * len(terms))
    for panel, column, own, (label, unit) in zip(axes, values.T, sizes.T, labels, strict=True):
        column = np.where((own > 0) & (own < 1e-13 * sizes.max(axis=1)), 0, column)  # mere rounding
        if unit == "rad" and si:
            label, scale = axis_unit(f"rate of {label}", column, "rad/s", si)
        else:
            per = f"{unit or 1}/yr" if si else f"{'rad ' * (unit == 'rad')}per unit time"
            label, scale = f"rate of {label} ({per})", 1 / YEAR if si else 1
        lengths, places = abs(column) / scale, range(len(terms))
        shortest, longest = (lengths[lengths > 0].min(), lengths.max()) if lengths.any() else (1, 1)
        panel.barh(places, lengths, color=[colour(k + 1) for k in places])
        panel.set(xlim=(shortest / 10, longest * (100 * longest / shortest) ** 0.45), xscale="log", xlabel=label)
        for place, value in zip(places, column / scale, strict=True):
            panel.text(max(abs(value), shortest / 10), place, f" {value:+.4g}" if value else " 0", va="center")
        panel.set_yticks(places, list(terms), parse_math=False)
        panel.set_ylim(len(terms) - 0.4, -0.6)
        panel.tick_params(axis="x", which="both", bottom=bool(lengths.any()), labelbottom=bool(lengths.any()))
    return headed(axes, given, f"Secular rates of {rates.label}", title)
