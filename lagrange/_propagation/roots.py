"""All the places where a smooth function changes its sign by more than its rounding error."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._integrate.chebyshev import grid

NODES = 64
"""The number of places at which the functions are read at once, and so the length of their series on a piece."""

_RESOLVED = 1e-10
"""A series whose last coefficients are below this share of its largest shows every turning point."""
_NOISY = 1e-6
"""Below this share, a tail that does not fall when the piece is halved is noise."""
_DEEPEST, _MOST_PIECES = 16, 400
"""Limits on the halving of one segment, for a function with a kink or a jump."""
_NARROWINGS = 6
"""The number of times that a root's bracket is divided by 63. After six the function is straight across it, to
rounding."""
_REACH = 1e4
"""The furthest that a root is extrapolated beyond its last bracket, in widths of that bracket. A root at the very end
of a bracket may have been rounded out of it."""
_JUMP = 1e-3
"""If the last bracket still holds this share of the first one's change, the function jumps there."""


class Reading(NamedTuple):
    """The events' functions and the physical states at some places. All arrays have the places on their first axis."""

    places: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    """The rounding error of each value."""
    states: np.ndarray


Reader = Callable[[np.ndarray], Reading]
"""A function that reads the events' functions at up to `NODES` places."""


class Root(NamedTuple):
    """A place at which a function changes its sign, with the physical state there."""

    place: float
    blur: float
    """The distance over which the function is within its rounding error of zero."""
    state: np.ndarray
    sign: float
    """The sign that the function has after the root, in the direction of the run."""
    is_jump: bool = False


def pieces(read: Reader, length: float) -> Iterator[Reading]:
    """Split the interval from zero to `length` until each function has a converged series on each piece."""
    stack, count = [(0.0, length, 0, np.inf)], 0
    while stack:
        low, high, depth, before = stack.pop()
        reading = read(low + (high - low) * grid(NODES).nodes)
        coefficients = abs(reading.values.T @ grid(NODES).to_coefficients)
        above_noise = coefficients[:, -8:].max(axis=1) - reading.noise.max(axis=0)
        tail = (above_noise / (coefficients.max(axis=1) + 1e-300)).max()
        if (
            tail > _RESOLVED
            and not before / 2 < tail < _NOISY
            and depth < _DEEPEST
            and (count := count + 1) < _MOST_PIECES
        ):
            stack += [((low + high) / 2, high, depth + 1, tail), (low, (low + high) / 2, depth + 1, tail)]
        else:
            yield reading


class Watch:
    """Follows the sign of function `k` from piece to piece. A root counts once the other sign is beyond doubt."""

    def __init__(self, k: int) -> None:
        self.k, self.sign = k, 0.0
        self.pending: Root | None = None
        """A change of sign that has been seen, but after which the function has not yet left its noise."""
        self.fading: Root | None = None
        """A root at the end of the last piece, if the function came within its noise of zero just there."""
        self.last: float | None = None
        """The value at the end of the piece before."""

    def roots(self, read: Reader, piece: Reading, origin: float) -> Iterator[Root]:
        """Yield the roots that this piece confirms. `origin`, the start of the segment, is added to their places."""
        places, values, noise, states = self._with_turning_points(read, piece)
        if (
            self.last is not None
        ):  # two pieces meet only to rounding, and a root must not be seen on both sides of the seam
            values = np.append(self.last, values[1:])
        signs, clear = np.sign(values), abs(values) > noise
        changes = (np.diff(signs, prepend=np.nan) != 0) | np.diff(clear, prepend=False)
        for n in np.flatnonzero(changes).tolist():
            if self.sign and signs[n] != self.sign and not self.pending:
                root = self._narrowed(read, places[max(n - 1, 0)], places[n])
                self.pending = root._replace(place=origin + root.place)
            if clear[n]:
                if self.pending and signs[n] != self.sign:
                    yield self.pending
                self.sign, self.pending = signs[n], None
        self.fading, self.last = None, values[-1]
        if self.sign and not clear[-1] and clear[-2]:
            blur = abs(noise[-1] * (places[-1] - places[-2]) / (values[-1] - values[-2]))
            self.fading = Root(origin + places[-1], blur, states[-1], -self.sign)

    def unfinished(self) -> Root | None:
        """The root at which the last piece ended, if the function had only just come within its rounding of zero."""
        return self.fading and (self.pending or self.fading)

    def _with_turning_points(self, read: Reader, piece: Reading) -> tuple[np.ndarray, ...]:
        """The arrays of the piece, with the function's turning points added as further places.

        Between two neighbouring places, the function then has at most one root.
        """
        if len(turns := _turning_points(piece.places, piece.values[:, self.k], piece.noise[:, self.k].min())):
            order = np.argsort(abs(np.append(piece.places, turns)), stable=True)
            piece = Reading(*(np.concatenate(pair)[order] for pair in zip(piece, read(turns), strict=True)))
        return piece.places, piece.values[:, self.k], piece.noise[:, self.k], piece.states

    def _narrowed(self, read: Reader, low: float, high: float) -> Root:
        """The root between `low` and `high`, found by reading ever narrower brackets.

        The state is interpolated as the value is, so that the function vanishes on it to rounding.
        """
        rises = []
        for _ in range(_NARROWINGS):
            reading = read(np.linspace(low, high, NODES))
            values = reading.values[:, self.k]
            crossed = np.sign(values) != self.sign
            n = max(int(np.argmax(crossed)), 1) if crossed.any() else NODES - 1
            rises.append((abs(values[-1] - values[0]), abs(high - low)))
            low, high = reading.places[n - 1 : n + 1]
        (before, after), (rise, run), noise = values[n - 1 : n + 1], rises[0], reading.noise[n, self.k]
        first, second = reading.states[n - 1 : n + 1]
        share = np.clip(before / (before - after), -_REACH, _REACH) if before != after else 0.0
        state = first + share * (second - first)
        is_jump = abs(after - before) > _JUMP * rise + 4 * noise
        return Root(low + share * (high - low), noise * run / max(rise, noise, 1e-300), state, -self.sign, is_jump)


def _turning_points(places: np.ndarray, values: np.ndarray, noise: float) -> np.ndarray:
    """The turning points of a function on one piece, or none if it stays clear of zero or is lost in its noise."""
    coefficients = values @ grid(NODES).to_coefficients
    if abs(coefficients[0]) > 1.001 * abs(coefficients[1:]).sum() or abs(values).max() <= noise:
        return np.zeros(0)
    roots = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(coefficients, 1e-14 * abs(coefficients).max())))
    inside = np.sort(roots.real[(abs(roots.imag) < 1e-4) & (abs(roots.real) < 1)])
    return places[0] + (places[-1] - places[0]) * (inside + 1) / 2
