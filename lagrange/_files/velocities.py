"""Velocities derived from positions, and a file's own velocities held against its positions."""

import math

import numpy as np

from lagrange_runtime import warn

from ..bodies import EARTH

_STENCIL = 10
"""The number of positions in each polynomial. Ten keep the millimetres of a GNSS orbit given every 15 minutes."""
_BLOCK = 4096
"""The number of velocities that are derived at once, which bounds the memory."""
_POOR = 1e-5
"""The relative error of a derived velocity that earns a warning. It is 4 cm/s for a GPS satellite."""

_FASTEST, _SLOWEST = 1.3e-3, 1e-6
"""The bounds on an orbit's angular rate, in rad/s.

The fastest is that of an orbit that grazes the densest planet. The slowest is Mercury's, seen from any other body.
"""
_CLOSE, _IN_ONE_TURN = 0.25, 2.0
"""The largest orbital angles, in radians, between two states at which their velocities can be checked.

Within the first, a mismatch of 1% can be detected. Within the second, a wrong unit can.
"""
_AGREEMENT = 0.01
"""The relative mismatch that is tolerated. An Earth-fixed velocity taken for an inertial one is 4% off or more."""
_JUMP = 1e-6
"""The fraction of the distance by which positions may jump where two arcs are joined."""
_ELSEWHERE = 1e-3
"""Two positions at one epoch that differ by this fraction of the distance cannot be estimates of the same point."""
_WRONG_UNIT = 3
"""The ratio between a speed and the change of position beyond which the unit is taken to be wrong.

No sampling of an orbit gives such a ratio while keeping the direction, unless it skips whole turns.
"""
_TOO_FAST = 1e6
"""A speed in m/s that no body of the solar system has. It is above the speed of escape from the Sun's surface."""


def derived(name: str, times: np.ndarray, positions: np.ndarray, mu: float | None, rows: np.ndarray) -> np.ndarray:
    """The velocities at these `rows`, with a warning if their estimated error is large."""
    if len(times) < 2 or not ((np.diff(times) > 0).all() or (np.diff(times) < 0).all()):
        raise ValueError(f"{name} has no velocities, and deriving them needs two or more positions in order of time")
    blocks = (_derivative(times, positions, mu, rows[k : k + _BLOCK]) for k in range(0, len(rows), _BLOCK))
    velocities, errors, speeds = map(np.concatenate, zip(*blocks, strict=True))
    if (poor := errors > _POOR * speeds).any():
        first = f", and {errors[0]:.2g} m/s at the first" if poor[0] and rows[0] == 0 else ""
        warn(
            f"the velocities of {name} are derived from its positions, which are too few, too far apart or too rough "
            f"at {poor.sum()} of {len(times)} epochs: the estimated error is up to {errors.max():.4g} m/s{first}. "
            "Use a file with velocities, or fit an orbit to the positions",
            UserWarning,
        )
    return velocities


def _derivative(times: np.ndarray, positions: np.ndarray, mu: float | None, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The slope of Newton's polynomial through the nearest positions; its error; and the speed to compare that with.

    The error is the larger of two estimates. One extrapolates the polynomial's last terms. The other is the remainder
    for a circular orbit, which also holds where a gap hides whole turns from the polynomial.
    """
    size = min(len(times), _STENCIL)
    window = rows[:, None] + np.arange(1 - size, size)
    apart = np.where((window >= 0) & (window < len(times)), times.take(window, mode="clip") - times[rows, None], np.inf)
    nearest = np.argsort(abs(apart), axis=1, kind="stable")[:, :size]
    gaps, differences = np.take_along_axis(apart, nearest, 1), positions[np.take_along_axis(window, nearest, 1)]
    terms, product = [], np.ones((len(rows), 1))
    for k in range(1, size):
        differences = np.diff(differences, axis=1) / (gaps[:, k:] - gaps[:, :-k])[..., None]
        terms.append(differences[:, 0] * product)
        product = -product * gaps[:, k, None]

    velocities, distance = np.sum(terms, axis=0), _size(positions[rows])
    speed = np.maximum(_size(velocities), np.sqrt((mu or 0) / distance))
    factors = abs(gaps[:, 1:]) * (speed / distance)[:, None] / np.arange(2, size + 1)
    errors = speed * np.minimum(1, np.cumprod(factors, axis=1).min(axis=1))
    if size > 2:
        last, before = _size(terms[-1]), _size(terms[-2])
        errors = np.maximum(errors, last * np.minimum(1, last / before))
    return velocities, errors, speed


def checked(name: str, times: np.ndarray, states: np.ndarray, mu: float | None, about_earth: bool) -> np.ndarray:
    """A file's velocities, with a warning if they contradict its positions. A wrong power of ten is corrected.

    Between two states, the chord divided by the time should be near the mean of the two velocities. That holds only
    over a small part of a turn, and the central body's `mu` says how long that is, whatever the velocities claim.
    """
    order = np.argsort(times, kind="stable")
    later, moved = np.diff(times[order]) > 0, _size(np.diff(states[order, :3], axis=0))
    if (twice := ~later & (moved > _ELSEWHERE * _size(states[order[1:], :3]))).any():
        warn(
            f"{name} has positions up to {moved[twice].max() / 1e3:.4g} km apart at one epoch: the times may have lost "
            "digits, or the file may mix several objects",
            UserWarning,
        )
    order = order[np.append(True, later)]
    r, v, step = states[order, :3], states[order, 3:], np.diff(times[order])
    distance = np.minimum(_size(r[1:]), _size(r[:-1]))
    rate = np.sqrt(mu / distance) / distance if mu else np.full(len(step), np.inf)
    angle = step * np.clip(rate + about_earth * float(EARTH.rotation_rate), _SLOWEST, _FASTEST)
    chord = np.diff(r, axis=0) / step[:, None]

    scale, velocities = _common_factor(chord, v, angle), states[:, 3:]
    if scale is not None:
        power = 10.0 ** round(math.log10(scale))
        # If the positions give a plausible orbit, then the fault lies with the velocities.
        plausible = np.median(rate) < 2 * _FASTEST and np.median(_size(chord) / (rate * distance)) < _WRONG_UNIT
        if plausible and abs(scale / power - 1) < 0.1:
            fault = (
                f"the velocities of {name} disagree with its positions, and must be in another unit than the file says"
            )
            warn(f"{fault}: they have been multiplied by {power:g}", UserWarning)
            return power * velocities
        fault = f"its positions change {scale:.4g} times as fast"
    elif (mismatch := _mismatch(chord, v, angle, _JUMP * distance / step)).size:
        fault = f"they differ by up to {mismatch.max():.4g} m/s from the change of position in {mismatch.size} steps"
    elif mu and np.median(_size(velocities)) > _TOO_FAST + about_earth * float(EARTH.rotation_rate) * _size(r).max():
        fault = f"{np.median(_size(velocities)) / 1e3:.4g} km/s is too fast for the solar system"
    else:
        return velocities
    warn(
        f"the velocities of {name} disagree with its positions: {fault}. Check the units, frame and times", UserWarning
    )
    return velocities


def _common_factor(chord: np.ndarray, v: np.ndarray, angle: np.ndarray) -> float | None:
    """The factor that the velocities lack, if nearly all have the chords' directions and a very different size."""
    mean = (v[1:] + v[:-1]) / 2
    half_turn = np.arctan2(_size(np.diff(v, axis=0)) / 2, _size(mean))
    ratio = _size(chord) / _size(mean) * half_turn / np.tan(half_turn)  # exactly 1 on a circle
    aligned = np.sum(chord * mean, axis=1) > 0.95 * _size(chord) * _size(mean)
    # Skipped turns make velocities look too large, but never too small.
    short = angle < _IN_ONE_TURN
    for wrong, judged in ((ratio > _WRONG_UNIT, short | ~short.any()), (ratio < 1 / _WRONG_UNIT, short)):
        if judged.any() and (wrong & aligned)[judged].mean() > 0.9:
            return float(np.median(ratio[judged]))
    return None


def _mismatch(chord: np.ndarray, v: np.ndarray, angle: np.ndarray, jump: np.ndarray) -> np.ndarray:
    """Return the mismatches that neither curvature nor noise explains. A single one is taken for a manoeuvre."""
    if not (close := angle < _CLOSE).any():
        return np.zeros(0)
    excess = chord - (v[1:] + v[:-1]) / 2
    # The trapezoidal rule errs by a twelfth of the second difference, so half of that is a wide margin.
    bend = np.pad(_size(np.diff(v, 2, axis=0)), 1, mode="edge") if len(v) > 2 else np.repeat(_size(v[1] - v[0]), 2)
    noise = 3 * np.median(_size(np.diff(excess[close], 2, axis=0))) if close.sum() > 2 else 0
    wrong = close & (_size(excess) > _AGREEMENT * _size(chord) + np.maximum(bend[1:], bend[:-1]) / 2 + noise + jump)
    return _size(excess)[wrong & (wrong.sum() >= min(2, close.sum()))]


def _size(vectors: np.ndarray) -> np.ndarray:
    """Lengths, kept above zero so that they can divide."""
    return np.maximum(np.linalg.norm(vectors, axis=-1), 1e-30)
