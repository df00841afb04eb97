"""The two spellings of a CCSDS message, KVN and XML, each read into the same segments."""

import re
from typing import NamedTuple
from xml.parsers import expat

from .text import FormatError, lines_of, require_uncut

STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


class Value(NamedTuple):
    line: int
    text: str
    unit: str = ""


class Segment(NamedTuple):
    """`states` are those of an OEM, or of any message in XML. `closed` says that the file goes on after them."""

    line: int
    keys: dict[str, Value]
    states: list[dict[str, Value]]
    closed: list[bool]


def read_kvn(text: str) -> list[Segment]:
    segments: list[Segment] = []
    skipping, last_values = False, []
    for k, line in lines_of(text):
        word = line.split()[0].upper()
        if word in ("COVARIANCE_START", "COVARIANCE_STOP") and segments:
            skipping = word == "COVARIANCE_START"
            segments[-1].closed.append(True)
        elif word == "META_START" or re.match(r"CCSDS_O[PEM]M_VERS", word):
            segments.append(Segment(k, {}, [], []))
        elif skipping or not segments or word.startswith("COMMENT") or word == "META_STOP":
            continue
        elif "=" in line:
            key, _, value = (part.strip() for part in line.partition("="))
            if (key := key.upper()) in segments[-1].keys and not key.startswith(("MAN_", "USER_")):
                raise FormatError(f"line {k}: {key} stands twice")
            value, _, unit = value.partition("[") if value.endswith("]") and "NAME" not in key else (value, "", "")
            segments[-1].keys[key] = Value(k, value.strip(), unit.rstrip("]").strip())
            last_values = [segments[-1].keys[name].text for name in STATE[4:] if name in segments[-1].keys] * (
                key == "Z_DOT"
            )
        else:
            if len(words := line.split()) > 1 and ":" in words[1]:  # a space in place of the T
                words[:2] = [" ".join(words[:2])]
            if len(words) not in (7, 10):
                raise FormatError(
                    f"line {k}: expected KEY = value, or an epoch and six or nine numbers, not {line[:40]!r}"
                )
            segments[-1].states.append({name: Value(k, word) for name, word in zip(STATE, words, strict=False)})
            last_values = [state["Z_DOT"].text for state in segments[-1].states[-4:]]
    if skipping:
        raise FormatError(f"line {k}: the file is cut off in a covariance")
    if last_values:
        require_uncut(text, last_values, k)
    return [segment for segment in segments if segment.states or segment.keys.keys() & {"OBJECT_NAME", "EPOCH"}]


def read_xml(text: str) -> list[Segment]:
    """A document type is refused, so no entity is ever expanded or fetched."""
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
            segments.append(Segment(skipped + parser.CurrentLineNumber, {}, [], [True]))
        elif tag == "STATEVECTOR" and segments:
            segments[-1].states.append({})

    def end(_: str) -> None:
        tag, value = path.pop(), Value(skipped + parser.CurrentLineNumber, "".join(characters).strip(), "".join(units))
        if "SEGMENT" in path and value.text and "COVARIANCEMATRIX" not in path:
            (segments[-1].states[-1] if path[-1] == "STATEVECTOR" else segments[-1].keys)[tag] = value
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
