"""Instants and time scales, through astropy, which is kept off the network."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import erfa
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from .._dynamics.reference import Reference

UTC_BEGINS = 2_437_665.5
"""The Julian date of 1962 January 1. Earlier civil times follow the Earth's rotation, which is not tabulated here."""

_BEHIND_TAI = {"GPS": 19, "GAL": 19, "QZS": 19, "IRN": 19, "BDT": 33}
_SCALES = {"GLO": "utc", "UT": "utc"} | {
    name: name.lower() for name in ("UTC", "TAI", "TT", "TDB", "TCB", "TCG", "UT1")
}


@contextmanager
def offline() -> Iterator[None]:
    """Use the installed table of leap seconds, with no download. Beyond its end, UTC is taken to have no more."""
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*dubious year")
        yield


def as_time(value: Any, name: str = "epoch") -> Time:
    """One instant. Text or a `datetime` is read as UTC."""
    try:
        with offline():
            time = value if isinstance(value, Time) else Time(value, scale="utc")
    except ValueError:
        raise ValueError(
            f'{name} must be an astropy Time, or UTC text such as "2016-03-13T00:00", not {value!r:.60}'
        ) from None
    if time.size != 1:
        raise ValueError(f"{name} must be one instant, but holds {time.size}: take one, as in epochs[0]")
    return time.reshape(())


def reference_at(epoch: Any, centre: str, frame: str) -> Reference:
    """Return the `Reference` for an epoch. Its time scale is TT about the Earth, and TDB elsewhere."""
    with offline():
        time = getattr(as_time(epoch), scale := "tt" if centre == "Earth" else "tdb")
    return Reference(centre, frame, scale, np.array([time.jd1, time.jd2]))


def seconds(epochs: Any, reference: Reference) -> np.ndarray:
    """Return the seconds from the epoch of a system's `reference` to these instants. Leap seconds are counted.

    >>> round(float(seconds("2015-07-01T00:01", reference_at("2015-06-30T23:59", "Earth", "GCRS"))), 9)
    121.0
    """
    with offline():
        return np.asarray((getattr(Time(epochs), reference.scale) - reference.epoch).sec)


def epochs_at(times: Any, reference: Reference) -> Time:
    return reference.epoch + TimeDelta(np.asarray(times), format="sec")


def in_system(name: str, minutes: list[datetime.datetime], seconds: Any) -> Time:
    """Clock readings in a named time system. The seconds may run past the minute, as in a leap second."""
    with offline():
        start = Time(minutes, scale=_scale(name)) if minutes else Time([], format="jd")
        return _formatted(start + TimeDelta(np.asarray(seconds) + _BEHIND_TAI.get(name.upper(), 0), format="sec"))


def from_julian_dates(name: str, whole: Any, fraction: Any) -> Time:
    """Two-part Julian dates in a named time system. A fraction of a day counts 86,400 seconds, as files mean it.

    Astropy would stretch the fraction over 86,401 seconds on a day of UTC that ends with a leap second.
    """
    with offline():
        if _scale(name) == "utc":
            year, month, day, part = erfa.jd2cal(whole, fraction)
            minutes, second = np.divmod(part * erfa.DAYSEC, 60)
            whole, fraction = erfa.dtf2d("UTC", year, month, day, *np.divmod(minutes.astype(int), 60), second)
        time = Time(whole, fraction, format="jd", scale=_scale(name))
        return _formatted(
            time + TimeDelta(_BEHIND_TAI[name.upper()], format="sec") if name.upper() in _BEHIND_TAI else time
        )


def is_time_system(name: str) -> bool:
    return name.upper() in _SCALES.keys() | _BEHIND_TAI.keys()


def _scale(name: str) -> str:
    if not is_time_system(name):
        raise ValueError(f"the time system {name!r:.20} is not known: it can be {', '.join([*_SCALES, *_BEHIND_TAI])}")
    return _SCALES.get(name.upper(), "tai")


def _formatted(time: Time) -> Time:
    time.format, time.precision = "isot", 6
    return time
