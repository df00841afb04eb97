"""The two spellings of a CCSDS message, KVN and XML, each read into the same segments."""

import re
from typing import NamedTuple
from xml.parsers import expat

from .text import FormatError, lines_of, require_uncut

STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
COVARIANCE = tuple(f"C{row}_{column}" for k, row in enumerate(STATE[1:], 2) for column in STATE[1:k])
"""The keys of a covariance's lower triangle, row by row."""


class Value(NamedTuple):
    line: int
    text: str
    unit: str = ""


class Segment(NamedTuple):
    """A block of metadata with its data.

    An OPM in KVN has its state and its covariance among its `keys`. `closed` is not empty if the file goes on after the
    states, which shows that none is cut off.
    """

    line: int
    keys: dict[str, Value]
    states: list[dict[str, Value]]
    covariances: list[dict[str, Value]]
    closed: list[bool]


def read_kvn(text: str) -> list[Segment]:
    segments: list[Segment] = []
    in_covariance = False
    for k, line in lines_of(text):
        word = line.split()[0].upper()
        if word in ("COVARIANCE_START", "COVARIANCE_STOP") and segments:
            in_covariance = word == "COVARIANCE_START"
            segments[-1].closed.append(True)
        elif word == "META_START" or re.match(r"CCSDS_O[PEM]M_VERS", word):
            segments.append(Segment(k, {}, [], [], []))
        elif not segments or word.startswith("COMMENT") or word == "META_STOP":
            continue
        elif in_covariance:
            _add_to_covariance(segments[-1].covariances, k, line)
        elif "=" in line:
            key, value = _pair(k, line)
            if key in segments[-1].keys and not key.startswith(("MAN_", "USER_")):
                raise FormatError(f"line {k}: {key} appears twice")
            segments[-1].keys[key] = value
        else:
            if len(words := line.split()) > 1 and ":" in words[1]:  # a space in place of the T
                words[:2] = [" ".join(words[:2])]
            if len(words) not in (7, 10):
                raise FormatError(
                    f"line {k}: expected KEY = value, or an epoch and six or nine numbers, not {line[:40]!r}"
                )
            segments[-1].states.append({name: Value(k, word) for name, word in zip(STATE, words, strict=False)})
    if in_covariance:
        raise FormatError(f"line {k}: the file is cut off in a covariance")
    if segments:
        _require_uncut(text, segments[-1], k)
    return [segment for segment in segments if segment.states or segment.keys.keys() & {"OBJECT_NAME", "EPOCH"}]


def _pair(k: int, line: str) -> tuple[str, Value]:
    key, _, value = (part.strip() for part in line.partition("="))
    value, _, unit = value.partition("[") if value.endswith("]") and "NAME" not in key.upper() else (value, "", "")
    return key.upper(), Value(k, value.strip(), unit.rstrip("]").strip())


def _add_to_covariance(covariances: list[dict[str, Value]], k: int, line: str) -> None:
    """A line of an OEM's covariances: an epoch, a frame, or some numbers of the lower triangle."""
    if not covariances or COVARIANCE[-1] in covariances[-1]:
        covariances.append({})
    free = [key for key in COVARIANCE if key not in covariances[-1]]
    pairs = [_pair(k, line)] if "=" in line else list(zip(free, (Value(k, w) for w in line.split()), strict=False))
    if pairs[0][0] in covariances[-1] or ("=" not in line and len(line.split()) > len(free)):
        raise FormatError(f"line {k}: a covariance needs an EPOCH and the 21 numbers of its lower triangle")
    covariances[-1].update(pairs)


def _require_uncut(text: str, segment: Segment, line: int) -> None:
    """Check the last number of a state or of a covariance, if the file ends with one."""
    rows = segment.states[-4:] or [segment.keys]
    for keys in (STATE[4:], COVARIANCE[-3:]):
        if keys[-1] in rows[-1] and rows[-1][keys[-1]].line == line:
            beside = [rows[-1][key].text for key in keys[:-1] if key in rows[-1]]
            require_uncut(text, [row[keys[-1]].text for row in rows], line, beside)


def read_xml(text: str) -> list[Segment]:
    """Read the segments of an XML message. A DOCTYPE is refused, so that no entity is ever expanded or fetched."""
    segments: list[Segment] = []
    path: list[str] = []
    characters: list[str] = []
    units: list[str] = []
    parser, skipped = expat.ParserCreate("utf-8"), text[: text.index("<")].count("\n")

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag := tag.rpartition(":")[2].upper())
        if len(path) > 50:
            raise FormatError(f"line {skipped + parser.CurrentLineNumber}: the elements are nested too deeply")
        characters.clear()
        units[:] = [value for name, value in attributes.items() if name.lower() == "units"]
        if tag == "SEGMENT":
            segments.append(Segment(skipped + parser.CurrentLineNumber, {}, [], [], [True]))
        elif tag == "STATEVECTOR" and segments:
            segments[-1].states.append({})
        elif tag == "COVARIANCEMATRIX" and segments:
            segments[-1].covariances.append({})

    def end(_: str) -> None:
        tag, value = path.pop(), Value(skipped + parser.CurrentLineNumber, "".join(characters).strip(), "".join(units))
        if "SEGMENT" in path and value.text:
            lists = {"STATEVECTOR": segments[-1].states, "COVARIANCEMATRIX": segments[-1].covariances}
            (lists[path[-1]][-1] if lists.get(path[-1]) else segments[-1].keys)[tag] = value
        characters.clear()

    def refuse(*_: object) -> None:
        raise FormatError(
            f"line {skipped + parser.CurrentLineNumber}: a DOCTYPE and its entities are not read: remove them"
        )

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters.append
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(
            re.sub(r"^<\?xml[^>]*>", lambda m: "\n" * m[0].count("\n"), text[text.index("<") :], flags=re.I).encode(),
            True,
        )
    except expat.ExpatError as error:
        raise FormatError(
            f"line {skipped + error.lineno}: the XML is cut off or corrupt: {expat.ErrorString(error.code)}"
        ) from None
    return segments
