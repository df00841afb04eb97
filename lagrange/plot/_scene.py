"""One path, the conic of each gauge, and the arrows of v = g + Φ, seen face-on."""

from typing import Any

import numpy as np

from .._dynamics.format import readable_unit
from .._propagation.trajectory import Trajectory
from ._geometry import conic_points, direction, enlargement, telling_index
from ._style import axis_unit, gauge_styles, radius_of_view

_SHORTEST = 0.02
"""An arrow shorter than this fraction of the orbit's radius would be all head."""
_APART = 0.07
"""Arrows that would lie on one line are set side by side, by this fraction of the orbit's radius."""


class Scene:
    """A path and its conics, ready to draw. `g` holds, by gauge name, the velocity along the conic at every time."""

    def __init__(self, path: Trajectory, g: dict[str, np.ndarray], si: bool) -> None:
        self.times, self.r, self.v = map(np.asarray, (path.times, path.position, path.velocity))
        self.g, self.si, self.mu = g, si, float(path.system.mu)
        self.order, self.reach = np.argsort(self.times), radius_of_view(self.r)
        self._face(self.order[0])

    def _face(self, index: int) -> None:
        r, normal = self.r[index], np.cross(self.r[index], self.v[index])
        self.plane, self.has_plane = np.array([direction(r), direction(np.cross(normal, r))]).T, bool(normal.any())

    def make_telling(self) -> tuple[int, float]:
        """Enlarge Φ until it shows, and face the orbit at the best time. Return that time's index and the factor."""
        r, v, phis = self.r[self.order], self.v[self.order], [(self.v - g)[self.order] for g in self.g.values()]
        factor = enlargement(r, v, phis, self.mu)
        self.g = {name: self.v - factor * (self.v - g) for name, g in self.g.items()}
        self._face(index := self.order[telling_index(r, v, [factor * phi for phi in phis], self.mu)])
        return index, factor

    def heading(self, index: int) -> str:
        unit, scale = readable_unit(abs(self.times).max() / 2, "s", self.si)
        return f"One path, and the conic of each gauge, at t = {self.times[index] / scale:.3g} {unit}".rstrip()

    def draw(self, axes: Any, index: int, *, fitted: bool = False) -> list[Any]:
        """Draw the scene at one time, and return the lines for a legend.

        Unless the view is `fitted` to the present conics, it is the same at every index.
        """
        unit, scale = axis_unit("", self.reach, "m", self.si)
        flat, r, reach = self.plane / scale, self.r[index], self.reach / scale
        axes.plot(*(self.r[self.order] @ flat).T, color="0.7", linewidth=1, zorder=1)
        passed = self.order[self.times[self.order] <= self.times[index]]
        lines = axes.plot(*(self.r[passed] @ flat).T, label="the path", color="black", linewidth=0.9, zorder=2.5)
        for (name, g), style in zip(self.g.items(), gauge_styles(self.g), strict=True):
            lines += axes.plot(*(conic_points(r, g[index], self.mu) @ flat).T, label=name, **style | {"linewidth": 2.8})
        axes.scatter(*np.array([[0, 0], r @ flat]).T, s=[90, 40], c=["0.5", "black"], zorder=3)
        tips = self._arrows(axes, index, flat, reach, [line.get_color() for line in lines[1:]])

        centre, edge = np.zeros(2), 1.25 * reach
        if fitted:
            points = np.vstack([self.r @ flat, tips, *(line.get_xydata() for line in lines)])
            points = points[np.hypot(*points.T) < 2.2 * reach]
            centre, edge = (points.min(axis=0) + points.max(axis=0)) / 2, 0.55 * np.ptp(points, axis=0).max()
        axes.set(xlim=(centre[0] - edge, centre[0] + edge), ylim=(centre[1] - edge, centre[1] + edge), aspect="equal")
        axes.set(xlabel=f"x in the plane of the orbit{unit}", ylabel=f"y in the plane of the orbit{unit}")
        return lines

    def _arrows(self, axes: Any, index: int, flat: np.ndarray, reach: float, colours: list[str]) -> np.ndarray:
        """Draw v, and g and Φ once for each distinct Φ that is long enough to see. Return points to keep in view."""
        per_speed = 0.75 * self.reach / radius_of_view(self.v) * flat
        body, v = self.r[index] @ flat, self.v[index] @ per_speed
        right = direction(v[::-1] * [1, -1])

        def arrow(tail: np.ndarray, tip: np.ndarray, label: str, colour: str, beside: np.ndarray) -> None:
            style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tip, tail, arrowprops=style, annotation_clip=False)
            place = {"xytext": 11 * beside, "textcoords": "offset points", "ha": "center", "va": "center"}
            axes.annotate(
                label,
                tail + (0.55 if label == "Φ" else 0.95) * (tip - tail),
                color=colour,
                fontsize=13,
                weight="bold",
                **place,
            )

        drawn, side = [v], right
        for velocities, colour in reversed(list(zip(self.g.values(), colours, strict=True))):
            g = velocities[index] @ per_speed
            if min(np.linalg.norm(g - other) for other in drawn) > _SHORTEST * reach:
                drawn.append(g)
                collinear = abs(g @ right) < _APART * reach / 2
                side = right if collinear or g @ right > 0 else -right
                tail = body + collinear * _APART * reach * side
                across = direction((v - g)[::-1] * [1, -1])
                back = collinear * _APART * reach * side
                flanked = collinear and (v - g) @ g < 0  # Φ runs back beside g, so the label goes beyond g's tip
                arrow(tail, tail + g, "g", colour, 1.3 * direction(g) if flanked else side)
                arrow(
                    tail + back + g, tail + back + v, "Φ", colour, side if collinear else across * np.sign(across @ v)
                )
        if v.any():
            arrow(body, body + v, "v", "black", -side)
        return np.vstack([body + np.array(drawn), body + v + 4 * _APART * reach * side])
