"""Units as people spell them."""

import functools
import re
import warnings
from typing import Any

_POWER = re.compile(r"(?<=[^\W\d]|\))(?:\*\*|\^)?(?:[-+]?\d|\([-+]?\d(?:/\d)?\))|^1(?=\s*/)")
_SPELLINGS = {"°": "deg", "−": "-", "µ": "u", "μ": "u", "²": "2", "³": "3", "metre": "meter"}
_PLURALS = re.compile(r"\b(second|minute|hour|day|week|year|degree|radian|(?:kilo)?meter)s\b")
_SECONDS = re.compile(r"(?i)\bsecs?(?=\b|\d)")
_SHOUTED = re.compile(r"(?i)\b(km|m|s|au|deg|rad|d|day|h|yr|min|kg)(?=\b|\d)")


def parse_unit(text: str) -> Any:
    """An astropy unit, or None. Capitals, as in "KM/S" or "Deg", are read as the common units of orbits."""
    from astropy import units

    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    text = _SECONDS.sub("s", text)
    text = _SHOUTED.sub(lambda match: match[0].lower(), text.lower() if text.isupper() and len(text) > 4 else text)
    if re.search(r"[\d,]", _POWER.sub("", text)):  # astropy would take a number here as a factor
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            given = units.Unit(_PLURALS.sub(r"\1", text), format="generic")
    except (ValueError, TypeError, ArithmeticError):
        return None
    return given if isinstance(given, units.UnitBase) else None


@functools.lru_cache(maxsize=256)
def factor(text: str, unit: str) -> float:
    """The size of the unit `text`, in `unit`."""
    if (given := parse_unit(text[:60])) is None or not given.is_equivalent(unit):
        raise ValueError(f"{text!r:.40} is not a unit that converts to {unit or 'a pure number'}")
    return float(given.to(unit))
