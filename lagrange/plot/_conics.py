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
from ._scene import Scene
from ._style import headed, panels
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
    """Draw the path, and the conic that each gauge assigns to the body at one time.

    Arrows show how each gauge splits the true velocity v into the velocity g along its conic and the remainder Φ.
    The path is black up to that time, and grey after it.
    Everything is drawn to scale, and projected on the plane of the orbit at the earliest time.

    Args:
        path: What `propagate` returned, for a single orbit.
        axes: One Matplotlib axes to draw on. By default a new figure is made.
        index: Which of the trajectory's times to show. The default is the last.
        gauges: The gauges whose conics are drawn. The default is the trajectory's own.
        si: Whether to take the numbers as SI, and label the axes in readable units. By default they are taken so
            if the system has an epoch.
        title: A title, which is set as plain text.

    Returns:
        The Matplotlib figure.
    """
    scene = _scene(path, gauges, si)
    if not -len(path.times) <= index < len(path.times):
        raise ValueError(f"index is {index}, but the trajectory has only {len(path.times)} times: count from 0")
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
    """Save a film of the picture that `conics` draws, as a GIF that plays twenty frames a second.

    Args:
        path: What `propagate` returned, for a single orbit.
        file: Where to save the film. The name must end in .gif.
        gauges: The gauges whose conics are drawn. The default is the trajectory's own.
        frames: The number of frames, which are spread evenly over the trajectory's times. A trajectory with fewer
            times gives one frame for each.
        si: Whether to take the numbers as SI, as for `conics`.
        title: A title, which is set as plain text.
    """
    if Path(file).suffix.lower() != ".gif" or not Path(file).parent.is_dir():
        raise ValueError(f"{file} must end in .gif, and be in a folder that exists")
    if not (isinstance(frames, int) and 2 <= frames <= 2000):
        raise ValueError(f"frames must be a whole number from 2 to 2000, not {frames!r}")
    scene, images = _scene(path, gauges, si), []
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


def _scene(path: Trajectory, gauges: Sequence[Gauge] | None, si: bool | None) -> Scene:
    gauges = checked(path, gauges)
    if path.position.ndim > 2:
        raise ValueError("the conics of several orbits or bodies cannot be drawn together: propagate a single orbit")
    names = unique_names([gauge.name for gauge in gauges])
    g = {name: np.asarray(path.to(State, gauge).velocity) for name, gauge in zip(names, gauges, strict=True)}
    scene = Scene(path, g, path.system.reference is not None if si is None else si)
    if not scene.has_plane:
        raise ValueError("the motion is radial, so it has no orbital plane to draw: plot its elements with path.plot()")
    return scene
