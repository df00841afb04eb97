"""`explore`, and the assembly of its page."""

import dataclasses
import html
import json
import os
import string
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from elements import ElementSet
from gauges import Canonical, Gauge, Osculating
from lagrange_runtime import as_numbers, is_transforming

from .. import System
from .._dynamics.arguments import require, require_gauges, require_system
from .._files.disk import replacing
from ._data import page_data

_MOST_GAUGES, _MOST_STRENGTHS = 6, 11


@dataclasses.dataclass(frozen=True, repr=False)
class Explorer:
    """One self-contained page, in `html`. A notebook shows it as it is."""

    html: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page, whole or not at all."""
        with replacing(Path(path)) as file:
            file.write(self.html.encode())

    def _repr_html_(self) -> str:
        settings = 'title="Explorer" sandbox="allow-scripts" style="width: 100%; height: 820px; border: 0"'
        return f'<iframe {settings} srcdoc="{html.escape(self.html)}"></iframe>'


def explore(
    system: System,
    initial: ElementSet,
    times: Any,
    *,
    gauges: Sequence[Gauge] = (Osculating(), Canonical()),
    strengths: Any = (0, 0.25, 0.5, 1, 2),
    title: str = "One orbit in several gauges",
    si: bool | None = None,
    **options: Any,
) -> Explorer:
    """An interactive view of one orbit, with each gauge's conic, its vectors and its elements.

    Args:
        times: The page covers their span, up to twenty revolutions.
        strengths: Factors of the perturbation, for a slider. One at which the run fails is left out, with a warning.
        title: It is shown as plain text.
        si: Whether the numbers are SI. By default they are if the system has an epoch.
        options: `initial_gauge`, `t0`, `rtol`, `solver` and `max_steps`, as for `propagate`.
    """
    require(system, System, "system", "a System(mu, perturbation), of one body")
    require_system(system, initial, "initial")
    require_gauges(gauges)
    if is_transforming() or initial.shape:
        raise ValueError("explore shows one orbit, outside jit, vmap and grad")
    times, strengths = as_numbers(times, "times", unit="s"), np.unique(as_numbers(strengths, "strengths", unit=""))
    if times.size < 2 or times.min() == times.max():
        raise ValueError("times must span some time: give at least a first and a last")
    if len(gauges) > _MOST_GAUGES or not 0 < len(strengths) <= _MOST_STRENGTHS:
        raise ValueError(f"a page holds up to {_MOST_GAUGES} gauges, and from 1 to {_MOST_STRENGTHS} strengths")
    si = system.reference is not None if si is None else si
    data = page_data(system, initial, times, gauges, strengths.tolist() if system.terms else [1.0], si, options)

    from plotly.offline import get_plotlyjs

    own = {name: files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.css", "page.js")}
    return Explorer(
        string.Template(own["page.html"]).substitute(
            title=html.escape(title),
            style=own["page.css"],
            plotly=get_plotlyjs(),
            data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
            script=own["page.js"],
        )
    )
