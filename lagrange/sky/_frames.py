"""Rotations between frames, by the IAU 2006/2000A models and the IERS data that astropy carries."""

import functools
import re
from typing import Any

import erfa
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from ._time import offline

FRAMES = ("GCRS", "ICRF", "EME2000", "ecliptic", "ITRS", "TEME", "TOD", "MOD")
OF_THE_EARTH = ("GCRS", "ITRS", "TEME")

_SPELLINGS = {
    "GCRS": "GCR[SF]",
    "ICRF": r"ICR[SF]\d?",
    "EME2000": r"EME(2000|00|2K)|J(2000(\.0)?|2K)",
    "ecliptic": r"ECLIP(TIC)?((OF)?J?2000(\.0)?)?",
    "ITRS": r"(ITR[FS]?|IG[SBCR]|SLRF?|WGS|PZ|GTRF?|CGCS|JGS)(\d.*)?|ECE?F|BDCS",
}
_OBLIQUITY = 84_381.448 * erfa.DAS2R
"""The obliquity of JPL's ecliptic of J2000, in radians."""
_STEP = 0.1
"""The step in seconds, to each side, of the central difference that gives the rate of a rotation."""


def frame_name(text: str) -> str:
    """The usual name of a frame, or the text itself if it names none that is known.

    The realisations of the ITRS, which agree to centimetres, are not told apart. "ecliptic" is that of J2000 alone.
    """
    plain = re.sub(r"[\s_-]", "", text.upper())
    return next((name for name in FRAMES if re.fullmatch(_SPELLINGS.get(name, name), plain)), text.strip())


def transformed(vectors: np.ndarray, epochs: Time, source: str, target: str, held_at: Time | None = None) -> np.ndarray:
    """States of shape (T, 6) in another frame. A source frame of date is `held_at` one instant, if that is given."""

    def matrices(shift: float) -> np.ndarray:
        at = epochs + TimeDelta(shift, format="sec")
        return _from_icrf(target, at) @ np.swapaxes(_from_icrf(source, at if held_at is None else held_at), -1, -2)

    with offline():
        turn, rate = matrices(0), (matrices(_STEP) - matrices(-_STEP)) / (2 * _STEP)
    r, v = vectors[:, :3, None], vectors[:, 3:, None]
    return np.concatenate([turn @ r, turn @ v + rate @ r], axis=1)[..., 0]


def jacobian(epoch: Time, source: str, target: str, held_at: Time | None = None) -> np.ndarray:
    """The 6×6 matrix by which `transformed` multiplies a state at one epoch."""
    return transformed(np.eye(6), epoch, source, target, held_at).T


def orientation(tt: Time) -> np.ndarray:
    """As rows: the pole's coordinates x and y in radians, and UT1 − TT in seconds.

    Outside the span of the data, the values at its nearer end are used.
    """
    days, *columns = _orientation_data()
    return np.array([np.interp(tt.mjd, days, column) for column in columns])


def require_orientation(tt: Time, margin: float = 0) -> None:
    days = _orientation_data()[0]
    if np.min(tt.mjd) < days[0] + margin or np.max(tt.mjd) > days[-1] - margin:
        first, last, early, late = (
            day[:10]
            for day in Time(
                [days[0] + margin, days[-1] - margin, np.min(tt.mjd), np.max(tt.mjd)], format="mjd", scale="tt"
            ).isot
        )
        raise ValueError(
            f"the Earth's orientation is known from {first} to {last}, but is needed from {early} to {late}. For later "
            "dates, upgrade the package astropy-iers-data"
        )


@functools.cache
def _orientation_data() -> tuple[np.ndarray, ...]:
    """Return the days, the pole's x and y, and UT1 − TT, which unlike UT1 − UTC has no leaps to interpolate across.

    The IERS's final values are followed by its rapid ones and a year of predictions.
    """
    with offline():
        final, rapid = iers.IERS_B.read(iers.IERS_B_FILE), iers.IERS_A.read(iers.IERS_A_FILE)
        rapid = rapid[rapid["MJD"] > final["MJD"][-1]]
        days, x, y, lead = (
            np.concatenate([t[name].value for t in (final, rapid)]) for name in ("MJD", "PM_x", "PM_y", "UT1_UTC")
        )
        behind = erfa.dat(*erfa.jd2cal(erfa.DJM0, days)) + erfa.TTMTAI
    return days + behind / erfa.DAYSEC, x * erfa.DAS2R, y * erfa.DAS2R, lead - behind


def _from_icrf(frame: str, epochs: Time) -> Any:
    tt = epochs.tt
    if frame in ("GCRS", "ICRF"):
        return np.eye(3)
    if frame == "EME2000":
        return erfa.bp06(erfa.DJ00, 0)[0]
    if frame == "ecliptic":
        return erfa.rx(_OBLIQUITY, np.eye(3))
    if frame in ("MOD", "TOD"):
        return (erfa.pmat06 if frame == "MOD" else erfa.pnm06a)(tt.jd1, tt.jd2)
    if frame not in FRAMES:
        raise ValueError(
            f"the frame {frame!r:.60} cannot be converted: those that can are {', '.join(FRAMES)}. "
            "If a file means one of those, write that name in it (in Python, you can also pass frame= to read)"
        )
    require_orientation(tt)
    x, y, lead = orientation(tt)
    ut1 = tt.jd1, tt.jd2 + lead / erfa.DAYSEC
    if frame == "ITRS":
        return erfa.c2t06a(tt.jd1, tt.jd2, *ut1, x, y)
    return erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), erfa.c2i06a(tt.jd1, tt.jd2))
