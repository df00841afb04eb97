"""CCSDS orbit data messages (502.0-B): OPM, OEM and OMM. Manoeuvres and covariances are passed over."""

import functools
import math
import re
from collections.abc import Mapping
from typing import Any

from sgp4.api import WGS72, Satrec

from ...sky._ephemeris import body_name
from ...sky._frames import frame_name
from ...sky._time import in_system
from ..ephemeris import Ephemeris
from ..units import factor
from .ccsds_syntax import STATE, Segment, Value, read_kvn, read_xml
from .dates import parse_date
from .text import FormatError, Record, at_line, number
from .tle import sgp4_states

_XML = re.compile(r"<(\w+:)?(o[pem]m|ndm)\b", re.IGNORECASE)
_KVN = re.compile(r"^[ \t]*CCSDS_O[PEM]M_VERS", re.IGNORECASE | re.MULTILINE)
_SGP4_ZERO = 2_433_281.5
"""The Julian date from which SGP4 counts its epoch."""


def recognises(head: str) -> bool:
    return bool(_XML.search(head) or _KVN.search(head))


def parse(text: str) -> list[Record]:
    objects: dict[tuple[str, ...], list[Segment]] = {}
    for segment in read_xml(text) if _XML.search(text) and not _KVN.search(text) else read_kvn(text):
        names = (segment.keys[key].text for key in ("OBJECT_ID", "NORAD_CAT_ID") if key in segment.keys)
        objects.setdefault((_get(segment.keys, "OBJECT_NAME", segment.line).text, *names), []).append(segment)
    if not objects:
        raise FormatError(f"line {text.rstrip().count(chr(10)) + 1}: the file is cut off before its first object")
    return [Record(names, functools.partial(_ephemeris, names[0], segments)) for names, segments in objects.items()]


def _ephemeris(name: str, segments: list[Segment]) -> Ephemeris:
    """The segments follow each other as in the file, with any epochs that they repeat."""
    centre, frame, system, held_at = context = _context(segments[0])
    for segment in segments:
        if _context(segment) != context:
            raise FormatError(
                f"line {segment.line}: this segment has another centre, frame or time system: split the file"
            )
    if any("MEAN_ELEMENT_THEORY" in segment.keys for segment in segments):
        if (centre, frame, system) != ("Earth", "TEME", "UTC"):
            raise FormatError(f"line {segments[0].line}: SGP4 elements are about the Earth, in TEME and UTC")
        return sgp4_states(name, [(segment.line, _satellite(segment)) for segment in segments])

    states = [(state, segment) for segment in segments for state in segment.states or [segment.keys]]
    lines = [max((value.line for value in state.values()), default=segment.line) for state, segment in states]
    rows = [
        [_quantity(_get(state, key, line), key, "km/s" if "DOT" in key else "km") for key in STATE[1:]]
        for (state, _), line in zip(states, lines, strict=True)
    ]
    epochs = _epochs(
        [_get(state, "EPOCH", line) for (state, _), line in zip(states, lines, strict=True)], system, segments[0]
    )
    last = segments[-1]
    stop = None if last.closed else last.keys.get("USEABLE_STOP_TIME", last.keys.get("STOP_TIME"))
    if stop and (_epochs([stop], system, last)[0] - epochs[-1]).sec > 1:
        raise FormatError(f"line {lines[-1]}: the file is cut off: its states end before the stop time, {stop.text}")
    frame_epoch = _epochs([segments[0].keys["REF_FRAME_EPOCH"]], system, segments[0])[0] if held_at else None
    return Ephemeris.of(name, epochs, rows, centre, frame, frame_epoch=frame_epoch)


def _context(segment: Segment) -> tuple[str, str, str, str]:
    centre, frame, system = (
        _get(segment.keys, key, segment.line).text for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    held_at = (
        segment.keys.get("REF_FRAME_EPOCH", Value(0, "")).text if frame_name(frame) in ("TOD", "MOD", "TEME") else ""
    )
    return body_name(centre), frame_name(frame), system.upper(), held_at


def _satellite(segment: Segment) -> Any:
    keys, end = segment.keys, max(value.line for value in segment.keys.values())
    if not re.fullmatch(r"(SGP/)?S[GD]P4|TLE", (theory := _get(keys, "MEAN_ELEMENT_THEORY", end)).text.upper()):
        raise FormatError(
            f"line {theory.line}: mean elements of {theory.text} need that theory, and only SGP4's is here"
        )

    def value(key: str, unit: str = "") -> float:
        """In the standard's own unit."""
        given = _get(keys, key, end)
        if unit and given.unit and given.unit.lower() != unit:
            raise FormatError(f"line {given.line}: {key} must be in {unit}, not {given.unit}")
        with at_line(given.line):
            return number(given.text, key)

    epoch, satellite = _epochs([_get(keys, "EPOCH", end)], "UTC", segment)[0], Satrec()
    argp, i, anomaly, raan = (
        math.radians(value(key, "deg"))
        for key in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
    )
    days, e, motion = epoch.jd1 - _SGP4_ZERO + epoch.jd2, value("ECCENTRICITY"), value("MEAN_MOTION", "rev/day")
    satellite.sgp4init(WGS72, "i", 0, days, value("BSTAR"), 0.0, 0.0, e, argp, i, anomaly, motion * math.pi / 720, raan)
    satellite.jdsatepoch, satellite.jdsatepochF = epoch.jd1, epoch.jd2
    return satellite


def _epochs(values: list[Value], system: str, segment: Segment) -> Any:
    readings = []
    for value in values:
        with at_line(value.line):
            readings.append(parse_date(value.text))
    with at_line(segment.keys["TIME_SYSTEM"].line):
        return in_system(system, [minute for minute, _, _ in readings], [second for _, second, _ in readings])


def _quantity(value: Value, key: str, unit: str) -> float:
    with at_line(value.line):
        return number(value.text, key) * factor(value.unit.lower() or unit, unit.replace("km", "m"))


def _get(keys: Mapping[str, Value], key: str, line: int) -> Value:
    if key not in keys:
        raise FormatError(f"line {line}: {key} is missing: the message is cut off or incomplete")
    return keys[key]
