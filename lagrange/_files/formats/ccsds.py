"""CCSDS orbit data messages (502.0-B): OPM, OEM and OMM. Manoeuvres are passed over."""

import dataclasses
import functools
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec

from lagrange_runtime import warn

from ...sky._ephemeris import body_name
from ...sky._frames import frame_name
from ...sky._time import in_system
from ..covariances import Covariances
from ..ephemeris import Ephemeris
from ..units import factor
from .ccsds_syntax import COVARIANCE, STATE, Segment, Value, read_kvn, read_xml
from .dates import day_comes_first, parse_date
from .text import FormatError, Record, at_line, number
from .tle import require_sgp4, sgp4_states

_XML = re.compile(r"<(\w+:)?(o[pem]m|ndm)\b", re.IGNORECASE)
_KVN = re.compile(r"^[ \t]*CCSDS_O[PEM]M_VERS", re.IGNORECASE | re.MULTILINE)
_SGP4_ZERO = 2_433_281.5
"""The Julian date from which SGP4 counts its epoch."""
_SAME_TIME = 1e-6
"""The gap in seconds below which two epochs are taken as the same, written to different numbers of digits."""


def recognises(head: str) -> bool:
    return bool(_XML.search(head) or _KVN.search(head))


def parse(text: str) -> list[Record]:
    return records(read_xml(text) if _XML.search(text) and not _KVN.search(text) else read_kvn(text), text)


def records(segments: list[Segment], text: str) -> list[Record]:
    """The segments of a file's `text`, grouped by object."""
    objects: dict[tuple[str, ...], list[Segment]] = {}
    for segment in segments:
        names = (segment.keys[key].text for key in ("OBJECT_ID", "NORAD_CAT_ID") if key in segment.keys)
        objects.setdefault((_get(segment.keys, "OBJECT_NAME", segment.line).text, *names), []).append(segment)
    if not objects:
        raise FormatError(f"line {text.rstrip().count(chr(10)) + 1}: the file is cut off before its first object")
    return [Record(names, functools.partial(_ephemeris, names[0], segments)) for names, segments in objects.items()]


def _ephemeris(name: str, segments: list[Segment]) -> Ephemeris:
    """Join one object's segments in the order of the file, keeping any epochs that they repeat."""
    centre, frame, system, held_at = context = _context(segments[0])
    for segment in segments:
        if _context(segment) != context:
            raise FormatError(
                f"line {segment.line}: this segment has another centre, frame or time system: split the file"
            )
    if any("MEAN_ELEMENT_THEORY" in segment.keys for segment in segments):
        if (centre, frame, system) != ("Earth", "TEME", "UTC"):
            raise FormatError(f"line {segments[0].line}: SGP4 elements are about the Earth, in TEME and UTC")
        epochs = _epochs([_get(own.keys, "EPOCH", own.line) for own in segments], system, segments[0])
        dates = zip(segments, epochs.jd1 - _SGP4_ZERO + epochs.jd2, strict=True)
        ephemeris = sgp4_states(name, [(own.line, _satellite(own, days)) for own, days in dates], epochs)
        return dataclasses.replace(ephemeris, covariance=_covariances(segments, np.arange(len(segments)), ephemeris))

    states = [(state, k) for k, segment in enumerate(segments) for state in segment.states or [segment.keys]]
    lines = [max((value.line for value in state.values()), default=segments[k].line) for state, k in states]
    rows = np.array(
        [
            [_quantity(_get(state, key, line), key, "km/s" if "DOT" in key else "km") for key in STATE[1:]]
            for (state, _), line in zip(states, lines, strict=True)
        ]
    )
    epochs = _epochs(
        [_get(state, "EPOCH", line) for (state, _), line in zip(states, lines, strict=True)], system, segments[0]
    )
    last, owners = segments[-1], np.array([k for _, k in states])
    stop = None if last.closed else last.keys.get("USEABLE_STOP_TIME", last.keys.get("STOP_TIME"))
    if stop and (_epochs([stop], system, last)[0] - epochs[-1]).sec > 1:
        warn(f"the file may be cut off: the states of {name} end before the stop time, {stop.text}", UserWarning)
    kept = _usable(name, segments, owners, epochs, system)
    frame_epoch = _epochs([segments[0].keys["REF_FRAME_EPOCH"]], system, segments[0])[0] if held_at else None
    ephemeris = Ephemeris.of(name, epochs[kept], rows[kept], centre, frame, frame_epoch=frame_epoch)
    return dataclasses.replace(ephemeris, covariance=_covariances(segments, owners[kept], ephemeris))


def _usable(name: str, segments: list[Segment], owners: np.ndarray, epochs: Any, system: str) -> np.ndarray:
    """Mark the states in their segment's usable span. The others only pad it for interpolation, and may be made up."""
    kept, times = np.ones(len(owners), bool), (epochs - epochs[0]).sec
    for key, sign in (("USEABLE_START_TIME", 1), ("USEABLE_STOP_TIME", -1)):
        if bounded := [k for k, segment in enumerate(segments) if key in segment.keys]:
            bounds = np.full(len(segments), -sign * np.inf)
            bounds[bounded] = (_epochs([segments[k].keys[key] for k in bounded], system, segments[0]) - epochs[0]).sec
            kept &= sign * (times - bounds[owners]) > -_SAME_TIME
    if not kept.any():
        warn(
            f"no state of {name} lies between USEABLE_START_TIME and USEABLE_STOP_TIME, so those outside are given: "
            "the file does not vouch for them",
            UserWarning,
        )
    return kept | ~kept.any()


def _covariances(segments: list[Segment], owners: np.ndarray, ephemeris: Ephemeris) -> Covariances | None:
    """Read the covariances, and match each with a state of its own segment. `owners` gives each state's segment."""
    dates, matrices, frames, homes = [], [], [], []
    for k, segment in enumerate(segments):
        for keys in segment.covariances or [segment.keys] * bool(segment.keys.keys() & COVARIANCE):
            line, lower = max((value.line for value in keys.values()), default=segment.line), np.zeros((6, 6))
            lower[np.tril_indices(6)] = [
                _quantity(_get(keys, key, line), key, ("km2", "km2/s", "km2/s2")[key.count("DOT")])
                for key in COVARIANCE
            ]
            matrices.append(lower + np.tril(lower, -1).T)
            only_state = segment.states[0] if len(segment.states) == 1 else segment.keys
            dates.append(keys.get("EPOCH") or _get(only_state, "EPOCH", line))
            frames.append(frame_name(keys.get("COV_REF_FRAME", segment.keys["REF_FRAME"]).text))
            homes.append(k)
    if not matrices:
        return None
    epochs, zero = _epochs(dates, segments[0].keys["TIME_SYSTEM"].text, segments[0]), ephemeris.epochs[0]
    times = (ephemeris.epochs - zero).sec
    matches = (
        np.flatnonzero((owners == home) & (abs(times - time) < _SAME_TIME))
        for home, time in zip(homes, (epochs - zero).sec, strict=True)
    )
    return Covariances(epochs, np.array(matrices), tuple(frames), np.array([[*found, -1][0] for found in matches]))


def _context(segment: Segment) -> tuple[str, str, str, str]:
    centre, frame, system = (
        _get(segment.keys, key, segment.line).text for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    held_at = (
        segment.keys.get("REF_FRAME_EPOCH", Value(0, "")).text if frame_name(frame) in ("TOD", "MOD", "TEME") else ""
    )
    return body_name(centre), frame_name(frame), system.upper(), held_at


def _satellite(segment: Segment, days: float) -> Any:
    """SGP4's record of an OMM whose epoch is `days` after SGP4's zero."""
    keys, end = segment.keys, max(value.line for value in segment.keys.values())
    if not re.fullmatch(r"(SGP/)?S[GD]P4|TLE", (theory := _get(keys, "MEAN_ELEMENT_THEORY", end)).text.upper()):
        raise FormatError(
            f"line {theory.line}: mean elements of {theory.text} need that theory, but only SGP4 is supported"
        )
    if kind := keys.get("EPHEMERIS_TYPE"):
        with at_line(kind.line):
            require_sgp4(kind.text)

    def value(key: str, unit: str = "") -> float:
        """Return the number under `key`, which must be in the unit that the standard prescribes."""
        given = _get(keys, key, end)
        if unit and given.unit and given.unit.lower() != unit:
            raise FormatError(f"line {given.line}: {key} must be in {unit}, not {given.unit}")
        with at_line(given.line):
            return number(given.text, key)

    satellite = Satrec()
    argp, i, anomaly, raan = (
        math.radians(value(key, "deg"))
        for key in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
    )
    e, motion = value("ECCENTRICITY"), value("MEAN_MOTION", "rev/day")
    satellite.sgp4init(WGS72, "i", 0, days, value("BSTAR"), 0.0, 0.0, e, argp, i, anomaly, motion * math.pi / 720, raan)
    return satellite


def _epochs(values: list[Value], system: str, segment: Segment) -> Any:
    readings, day_first = [], day_comes_first([value.text for value in values])
    for value in values:
        with at_line(value.line):
            readings.append(parse_date(value.text, day_first))
    with at_line(segment.keys["TIME_SYSTEM"].line):
        return in_system(system, [minute for minute, _, _ in readings], [second for _, second, _ in readings])


def _quantity(value: Value, key: str, unit: str) -> float:
    with at_line(value.line):
        return number(value.text, key) * factor(value.unit.lower() or unit, unit.replace("km", "m"))


def _get(keys: Mapping[str, Value], key: str, line: int) -> Value:
    if key not in keys:
        raise FormatError(f"line {line}: {key} is missing: the message is cut off or incomplete")
    return keys[key]
