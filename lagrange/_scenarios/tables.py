"""Typed access to the tables of a scenario. Every fault is reported with its key."""

import difflib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np

from .._files.units import parse_unit

Choice = TypeVar("Choice")

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"^(\s*[-+]?\d+),(?!\d{3}\b)(?=\d)")
_ORBITS = re.compile(r"(orbit|rev|revolution|period)s?", re.IGNORECASE)
_SYNONYMS = {"contact": "canonical", "cartesian": "state", "keplerian": "kepler", "classical": "kepler"}
_LIKENESS = 0.8
"""The similarity from which a word counts as a misspelling. "step" and "stop", or two anomalies, are less alike."""
_LARGEST_ANGLE = 6.3
"""One turn, rounded up. A larger plain number is probably in degrees."""


class ScenarioError(ValueError):
    """A mistake in a scenario. The message is one line: the key, the fault and a suggestion."""


def suggestion(word: str, known: Collection[str]) -> str:
    """The name that `word` is a misspelling of, or else all the names."""
    by_spelling = {plain(name): name for name in known}
    close = difflib.get_close_matches(plain(word), by_spelling, n=1, cutoff=_LIKENESS)
    return f"did you mean {by_spelling[close[0]]!r}?" if close else f"choose from {', '.join(known)}"


def look_up(word: Any, choices: Mapping[str, Choice], what: str) -> Choice:
    """Return the choice that `word` names. Letter case, hyphens and underscores do not matter."""
    if not isinstance(word, str):
        raise ValueError(f"expected the name of {what} in quotes, not {word!r:.40}: choose from {', '.join(choices)}")
    for spelling in (plain(word), _SYNONYMS.get(plain(word))):
        for name in sorted(choices, key=lambda name: name != word):
            if plain(name) == spelling:
                return choices[name]
    raise ValueError(f"{word!r:.40} is not the name of {what}: {suggestion(word[:40], choices)}")


class Table:
    """A TOML table that knows its own key, and whether its numbers are SI.

    Attributes:
        doubts: The warnings to give if the scenario turns out to be valid. Nested tables share this list.
        period: The length of the unit "orbit", where the table's times may be given in it.
    """

    def __init__(self, values: Any, key: str, si: bool, doubts: list[str] | None = None) -> None:
        self.values, self.key, self.si = values, key, si
        self.doubts = [] if doubts is None else doubts
        self.period: float | None = None
        if not isinstance(values, dict):
            raise self.error("", f"expected a table, not {values!r:.40}: write [{key}] on a line, with its keys below")

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def error(self, name: str, fault: str) -> ScenarioError:
        return ScenarioError(" ".join(f"{self._path(name)}: {fault}".split()))

    def doubt(self, name: str, reason: str) -> None:
        self.doubts.append(str(self.error(name, reason)))

    def rename(self, key: str, name: str) -> None:
        if key != name:
            if name in self:
                raise self.error(key, f"this is another name for {name}, which is given too: keep one of them")
            self.values[name] = self.values.pop(key)

    @contextmanager
    def blaming(self, name: str = "") -> Iterator[None]:
        """Report a ValueError under the key `name`, or else under the first key of this table that it mentions."""
        try:
            yield
        except ScenarioError:
            raise
        except ValueError as error:
            mentioned = (word for word in re.findall(r"\w+", str(error)) if word in self.values)
            raise self.error(name or next(mentioned, ""), str(error)) from None

    def respell(self, *names: str) -> None:
        """Give a key the letter case of the one name that it matches."""
        for key in [key for key in self.values if key not in names]:
            if len(alike := {name for name in names if name.casefold() == key.casefold()}) == 1 and not alike & {
                *self.values
            }:
                self.values[alike.pop()] = self.values.pop(key)

    def allow(self, *names: str) -> None:
        self.respell(*names)
        for name in self.values:
            if name not in names:
                raise self.error(name, f"unknown key: {suggestion(name[:40], names)}")

    def required(self, name: str, example: str) -> Any:
        if name not in self:
            raise self.error(name, f"missing: add {example}")
        return self.values[name]

    def table(self, name: str, *, required: bool = False) -> Self:
        values = self.required(name, f"a [{name}] table") if required else self.values.get(name, {})
        return type(self)(values, self._path(name), self.si, self.doubts)

    def tables(self, name: str) -> list[Self]:
        if not isinstance(values := self.values.get(name, []), list):
            raise self.error(name, f"expected a list of tables: head each with [[{name}]], in double brackets")
        return [type(self)(item, f"{self._path(name)}[{k}]", self.si, self.doubts) for k, item in enumerate(values, 1)]

    def text(self, name: str, default: str) -> str:
        if not isinstance(value := self.values.get(name, default), str):
            raise self.error(name, f"expected text, not {value!r:.40}: put it in quotes")
        return "".join(character if character.isprintable() else " " for character in value)

    def flag(self, name: str) -> bool:
        if not isinstance(value := self.values.get(name, False), bool):
            raise self.error(name, f"{value!r:.40} will not do: write true or false, without quotes")
        return value

    def choice(self, name: str, choices: Mapping[str, Choice], what: str, default: str) -> Choice:
        with self.blaming(name):
            return look_up(self.values.get(name, default), choices, what)

    def whole_number(self, name: str, default: int, low: int, high: int) -> int:
        value = self.values.get(name, default)
        if isinstance(value, bool) or not (isinstance(value, int | float) and low <= value <= high and value % 1 == 0):
            raise self.error(name, f"{value!r:.40} will not do: give a whole number from {low} to {high:,}")
        return int(value)

    def number(
        self,
        name: str,
        unit: str | None,
        shape: tuple[int, ...] | None = (),
        default: Any = None,
        is_angle: bool = True,
    ) -> Any:
        """A number or a list of them, in `unit`, or in SI if that is None. A `shape` of None allows either.

        A plain number of radians above one turn gets a warning, unless `is_angle` is false.
        """
        if name not in self and default is not None:
            return default
        value = self.required(name, f"{name} = {'[…]' if shape else '…'}")
        with self.blaming(name):
            if isinstance(value, list):
                numbers = np.array([self._convert(item, unit) for item in value])
            else:
                numbers = np.array(self._convert(value, unit))
        if shape is not None and numbers.shape != shape:
            wanted = f"a list of {shape[0]} numbers" if shape else "one number"
            raise self.error(name, f"{value!r:.60} has the wrong length: give {wanted}")
        if unit == "rad" and is_angle:
            self._doubt_degrees(name, value if isinstance(value, list) else [value], numbers.ravel())
        return numbers

    def _doubt_degrees(self, name: str, items: list[Any], angles: np.ndarray) -> None:
        for item, angle in zip(items, angles, strict=True):
            if abs(angle) > _LARGEST_ANGLE and str(item).rstrip(" .")[-1].isdigit():
                advice = f'write "{angle:g} deg" if you mean degrees, or "{angle:g} rad" if you do not'
                self.doubt(name, f"a plain angle is in radians, and {angle:g} is more than a turn: {advice}")
                return

    def _convert(self, value: Any, unit: str | None) -> float:
        example = f'"1.5 {"deg" if unit == "rad" else unit}"' if unit and (self.si or unit == "rad") else "1.5"
        if (
            isinstance(value, str)
            and len(value) < 200
            and (match := _QUANTITY.fullmatch(_DECIMAL_COMMA.sub(r"\1.", value.replace("−", "-"))))
        ):
            number = float(match[1]) * (self._factor(match[2], unit, example) if match[2] else 1)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            number = float(value) if abs(value) < 1e308 else math.inf
        else:
            raise ValueError(f"{value!r:.40} is not a number: write it like {example}")
        if not math.isfinite(number):
            raise ValueError(f"{value!r:.40} is not finite: write it like {example}")
        return number

    def _factor(self, text: str, unit: str | None, example: str) -> float:
        if _ORBITS.fullmatch(text) and self.period is not None:
            if math.isinf(self.period):
                raise ValueError(f"the orbit is not bound, so it has no period: write the time like {example}")
            return self.period
        from astropy import units

        if (given := parse_unit(text)) is None:
            raise ValueError(f"{text!r} is not a unit: write the value like {example}, with a decimal point")
        if not self.si and not given.is_equivalent("rad"):
            raise ValueError(f'{text!r} has no meaning with units = "natural": give a plain number')
        if unit is None:
            return float(given.decompose().scale)
        if not given.is_equivalent(unit, units.dimensionless_angles() if unit == "rad/s" else []):
            raise ValueError(f"{text!r} cannot be converted to {unit or 'a pure number'}: write it like {example}")
        return float(given.to(unit, equivalencies=units.dimensionless_angles()))

    def _path(self, name: str) -> str:
        name = name if name.isprintable() else repr(name)
        return ".".join(part for part in (self.key, name[:60]) if part)


def plain(word: str) -> str:
    """The word without its letter case, hyphens, underscores and spaces."""
    return re.sub(r"[-_ ]", "", word.casefold()).replace("ized", "ised")
