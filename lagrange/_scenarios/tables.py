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


class ScenarioError(ValueError):
    """A mistake in a scenario. The message is one line: the key, the fault and a suggestion."""


def suggestion(word: str, known: Collection[str]) -> str:
    by_spelling = {_plain(name): name for name in known}
    close = difflib.get_close_matches(_plain(word), by_spelling, n=1)
    return f"did you mean {by_spelling[close[0]]!r}?" if close else f"choose from {', '.join(known)}"


def look_up(word: Any, choices: Mapping[str, Choice], what: str) -> Choice:
    """Letter case, hyphens and underscores do not matter."""
    if not isinstance(word, str):
        raise ValueError(f"expected the name of {what} in quotes, not {word!r:.40}: choose from {', '.join(choices)}")
    for name in sorted(choices, key=lambda name: name != word):
        if _plain(name) == _plain(word):
            return choices[name]
    raise ValueError(f"{word!r:.40} is not the name of {what}: {suggestion(word[:40], choices)}")


class Table:
    """A TOML table that knows its own key, and whether its numbers are SI."""

    def __init__(self, values: Any, key: str, si: bool) -> None:
        self.values, self.key, self.si = values, key, si
        if not isinstance(values, dict):
            raise self.error("", f"expected a table, not {values!r:.40}: write [{key}] on a line, with its keys below")

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def error(self, name: str, fault: str) -> ScenarioError:
        return ScenarioError(" ".join(f"{self._path(name)}: {fault}".split()))

    @contextmanager
    def blaming(self, name: str = "") -> Iterator[None]:
        """Give a key to the library's own errors: `name`, or else the first of this table's that the error mentions."""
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
        return type(self)(values, self._path(name), self.si)

    def tables(self, name: str) -> list[Self]:
        if not isinstance(values := self.values.get(name, []), list):
            raise self.error(name, f"expected a list of tables: head each with [[{name}]], in double brackets")
        return [type(self)(item, f"{self._path(name)}[{k}]", self.si) for k, item in enumerate(values, 1)]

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

    def number(self, name: str, unit: str | None, shape: tuple[int, ...] | None = (), default: Any = None) -> Any:
        """A number or a list of them, in `unit`, or in SI if that is None. A `shape` of None allows either."""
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
        return numbers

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


def _plain(word: str) -> str:
    return re.sub(r"[-_ ]", "", word.casefold()).replace("ized", "ised")
