"""The path with each gauge's conic, as a picture and as a film."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from elements import State
from gauges import Gauge

from .._files.disk import replacing
from .._perturbations.base import unique_names
from .._propagation.trajectory import Trajectory
from ._style import axis_unit, gauge_styles, headed, line_style, panels, radius_of_view
from ._trajectory import checked


def conics(
    path: Trajectory,
    axes: Any = None,
    *,
    index: int = -1,
    gauges: Sequence[Gauge] | None = None,
    si: bool | None = None,
    title: str | None = None,
) -> Any:
    """Draw the path, and at `times[index]` each gauge's conic with v = g + Φ, projected on the first orbital plane.

    It takes one Matplotlib axes. The other arguments are `trajectory`'s.
    """
    scene = _Scene(path, gauges, si)
    if not -len(path.times) <= index < len(path.times):
        raise ValueError(f"index is {index}, but the trajectory has {len(path.times)} times")
    (panel,) = panels(1, plt.subplots(figsize=(6.4, 6.4), layout="constrained")[1] if axes is None else axes)
    lines = scene.draw(panel, index)
    return headed([panel], axes is not None, scene.heading(index), title, lines)


def animation(
    path: Trajectory,
    file: str | os.PathLike[str],
    *,
    gauges: Sequence[Gauge] | None = None,
    frames: int = 150,
    si: bool | None = None,
    title: str | None = None,
) -> None:
    """Save `conics` as a GIF, at up to so many of the trajectory's times, twenty to the second."""
    if Path(file).suffix.lower() != ".gif" or not Path(file).parent.is_dir():
        raise ValueError(f"{file} must end in .gif, and be in a folder that exists")
    if not (isinstance(frames, int) and 2 <= frames <= 2000):
        raise ValueError(f"frames must be a whole number from 2 to 2000, not {frames!r}")
    scene, images = _Scene(path, gauges, si), []
    canvas = FigureCanvasAgg(figure := Figure((6.4, 6.4), dpi=100))
    for index in scene.order[np.unique(np.linspace(0, len(scene.order) - 1, frames).round().astype(int))]:
        figure.clear()
        panel = figure.add_axes((0.13, 0.15, 0.75, 0.75))
        headed([panel], False, scene.heading(index), title, scene.draw(panel, index))
        canvas.draw()
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(64))
    images[0].save(film := io.BytesIO(), "GIF", save_all=True, append_images=images[1:], duration=50, loop=0)
    with replacing(Path(file)) as stream:
        stream.write(film.getvalue())


class _Scene:
    def __init__(self, path: Trajectory, gauges: Sequence[Gauge] | None, si: bool | None) -> None:
        gauges, self.si = checked(path, gauges), path.system.reference is not None if si is None else si
        if path.position.ndim > 2:
            raise ValueError("the conics of several orbits or bodies cannot be drawn together: propagate one")
        self.times, self.r, self.v = map(np.asarray, (path.times, path.position, path.velocity))
        self.mu, self.order, self.reach = float(path.system.mu), np.argsort(self.times), radius_of_view(self.r)
        names = unique_names([gauge.name for gauge in gauges])
        self.g = {name: np.asarray(path.to(State, gauge).velocity) for name, gauge in zip(names, gauges, strict=True)}
        r, v = self.r[self.order[0]], self.v[self.order[0]]
        if not np.cross(r, v).any():
            raise ValueError("the motion is radial, so it has no orbital plane to draw")
        self.plane = np.array([_direction(r), _direction(np.cross(np.cross(r, v), r))]).T

    def heading(self, index: int) -> str:
        label, scale = axis_unit("t", self.times / 2, "s", self.si)
        return f"One path, and the conic of each gauge, at {label} = {self.times[index] / scale:.3g}"

    def draw(self, axes: Any, index: int) -> list[Any]:
        """Returns the lines for a legend."""
        unit, scale = axis_unit("", self.reach, "m", self.si)
        flat, r, v = self.plane / scale, self.r[index], self.v[index]
        duration = 0.6 * self.reach / radius_of_view(self.v)

        def arrow(start: np.ndarray, velocity: np.ndarray, label: str, colour: str, side: int) -> None:
            tail, along = start @ flat, duration * velocity @ flat
            if np.linalg.norm(along) > 0.02 * self.reach / scale:
                style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", tail + along, tail, arrowprops=style, annotation_clip=False)
                beside = 11 * side * _direction(along[::-1] * [1, -1])
                place = {"xytext": beside, "textcoords": "offset points", "ha": "center", "va": "center"}
                axes.annotate(label, tail + 0.65 * along, color=colour, fontsize=13, weight="bold", **place)

        axes.plot(*(self.r[self.order] @ flat).T, color="0.85", linewidth=1)
        passed = self.order[self.times[self.order] <= self.times[index]]
        lines = axes.plot(*(self.r[passed] @ flat).T, label="the path", zorder=2.5, **line_style(0))
        side = 1
        for (name, g), style in zip(self.g.items(), gauge_styles(self.g), strict=True):
            lines += axes.plot(*(self._conic(r, g[index]) @ flat).T, label=name, **style | {"linewidth": 2})
            if np.linalg.norm(v - g[index]) * duration > 0.02 * self.reach:
                side = 1 if np.linalg.det(np.array([g[index], v]) @ flat) > 0 else -1
                arrow(r, g[index], "g", lines[-1].get_color(), side)
                arrow(r + duration * g[index], v - g[index], "Φ", lines[-1].get_color(), side)
        arrow(r, v, "v", "black", -side)
        axes.scatter(*np.array([[0, 0], r @ flat]).T, s=[90, 40], c=["0.5", "black"], zorder=3)
        edge = 1.25 * self.reach / scale
        axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
        axes.set(xlabel=f"along the first radius{unit}", ylabel=f"across it{unit}")
        return lines

    def _conic(self, r: np.ndarray, g: np.ndarray) -> np.ndarray:
        L, angles = np.cross(r, g), np.linspace(0, 2 * np.pi, 721)[:, None]
        outwards = np.cos(angles) * _direction(r) + np.sin(angles) * _direction(np.cross(L, r))
        nearness = 1 + outwards @ (np.cross(g, L) / self.mu - _direction(r))
        return L @ L / self.mu / np.where(nearness > 0, nearness, np.nan)[:, None] * outwards


def _direction(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1)
