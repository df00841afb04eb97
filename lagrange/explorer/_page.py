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
from ._words import system_caption

_MOST_GAUGES, _MOST_STRENGTHS = 6, 11
_STRENGTHS = (0, 0.25, 0.5, 1, 2)
_SCRIPTS = ("geometry.js", "drawing.js", "orbit.js", "elements.js", "page.js")
"""The page's scripts, in the order in which they build on one another."""


@dataclasses.dataclass(frozen=True, repr=False)
class Explorer:
    """An interactive web page that needs no network. A notebook displays it, and `save` writes it to a file.

    Attributes:
        html: The text of the page.
    """

    html: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file, such as "orbit.html". If that fails, no half-written file is left."""
        with replacing(Path(path)) as file:
            file.write(self.html.encode())

    def _repr_html_(self) -> str:
        settings = (
            'title="Explorer" sandbox="allow-scripts allow-downloads" style="width: 100%; height: 820px; border: 0"'
        )
        return f'<iframe {settings} srcdoc="{html.escape(self.html)}"></iframe>'


def explore(
    system: System,
    initial: ElementSet,
    times: Any,
    *,
    gauges: Sequence[Gauge] = (Osculating(), Canonical()),
    strengths: Any = _STRENGTHS,
    title: str = "One orbit in several gauges",
    caption: str | None = None,
    si: bool | None = None,
    **options: Any,
) -> Explorer:
    """Make a page on which a slider changes the gauge, while the path of the body stays fixed.

    A gauge splits the true velocity as v = g + Φ, where g is the velocity along a conic. The slider multiplies Φ by a
    factor s, from 0 (the osculating gauge) through 1 (the chosen gauge) and beyond. The page shows the conic, the
    triangle of the velocities and Kepler's elements for g = v − sΦ.

    Args:
        system: The central mass and the perturbation.
        initial: The start of one orbit, in any element set.
        times: The page covers the span from the earliest to the latest, up to twenty revolutions.
        gauges: Up to six gauges for the slider to lead to. If Φ is zero in all that are not `Osculating`, the page
            offers the energy gauge instead.
        strengths: Up to eleven factors by which a second slider multiplies the perturbation. One at which the run
            fails is left out, with a warning. The default ones are offered only where they keep an ellipse an
            ellipse, and not with a gauge of your own, which may have been built for one strength.
        title: The heading of the page, as plain text.
        caption: A paragraph of plain text on what to look for. By default it names the perturbations. The page
            always adds a key to everything that it draws.
        si: Whether to take the numbers as SI, and show readable units. By default they are taken so if the system
            has an epoch.
        options: `initial_gauge`, `t0`, `rtol`, `solver` and `max_steps`, as for `propagate`.

    Returns:
        The page, which a notebook displays, and which its `save` method writes to a file.
    """
    require(system, System, "system", "a System(mu, perturbation), of one body")
    require_system(system, initial, "initial")
    require_gauges(gauges)
    if is_transforming() or initial.shape:
        raise ValueError("explore shows one orbit: give it a single start, and call it outside jit, vmap and grad")
    if not isinstance(title, str) or not isinstance(caption, str | None):
        raise ValueError(f"title and caption must be text, but are {title!r:.40} and {caption!r:.40}")
    only_sound = strengths is _STRENGTHS
    times, strengths = as_numbers(times, "times", unit="s"), np.unique(as_numbers(strengths, "strengths", unit=""))
    if times.size < 2 or times.min() == times.max():
        raise ValueError("times must span some time: give at least a first and a last")
    if len(gauges) > _MOST_GAUGES or not 0 < len(strengths) <= _MOST_STRENGTHS:
        raise ValueError(
            f"a page holds up to {_MOST_GAUGES} gauges, and from 1 to {_MOST_STRENGTHS} strengths, but was given "
            f"{len(gauges)} gauges and {len(strengths)} strengths"
        )
    si = system.reference is not None if si is None else si
    factors = strengths.tolist() if system.terms else [1.0]
    data = page_data(system, initial, times, gauges, factors, only_sound, si, options)
    return Explorer(
        string.Template(_source("page.html")).substitute(
            title=html.escape(title),
            caption=html.escape(caption or system_caption(system)),
            style=_source("page.css"),
            data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
            script="\n".join(map(_source, _SCRIPTS)),
        )
    )


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
