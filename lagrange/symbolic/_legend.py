"""The symbols of a derivation: what each is called, what it means, and its number."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from ._functions import PARAMETER_RANK
from ._numbers import exact
from ._orbit import Orbit
from ._values import Value


class Entry(NamedTuple):
    """The legend's entry for a symbol that is not a field of the element set.

    The symbol's value is `number`, which is a constant or a function of e, M and t, or else follows from `definition`.
    """

    meaning: str
    number: float | Callable[[float, float, float], float] | None = None
    definition: Any = None


def written_out(entries: dict[Any, Entry]) -> dict[Any, Any]:
    """The definitions, with no abbreviation left in them."""
    definitions = {symbol: entry.definition for symbol, entry in entries.items() if entry.definition is not None}
    while any(x.free_symbols & definitions.keys() for x in definitions.values()):
        definitions = {symbol: x.xreplace(definitions) for symbol, x in definitions.items()}
    return definitions


class Legend:
    """The symbols of one derivation, each with a distinct name.

    Attributes:
        symbols: The SymPy symbols, by the name of a field or by the address of a parameter.
        held: The parameters that are exponents, and were held at their numbers.
    """

    def __init__(self, orbit: Orbit) -> None:
        self.orbit, self.algebra = orbit, orbit.algebra
        self.symbols: dict[str, Any] = {}
        self.entries: dict[Any, Entry] = {}
        self.held: dict[Any, Value] = {}
        self.taken: set[str] = {"pi"}
        self._constants: dict[float, Value] = {}

    def name(self, wanted: str, owner: str, suffixes: tuple[str, ...] = ()) -> str:
        """Reserve and return the name `wanted`, with `owner` appended if it or a component's name is taken already."""
        longer = f"{wanted}_{re.sub(r'[^0-9A-Za-z]', '', owner)}"
        for name in itertools.chain([wanted, longer], (f"{longer}_{k}" for k in itertools.count(2))):
            if not self.taken & (names := {name, *(f"{name}_{suffix}" for suffix in suffixes)}):
                self.taken |= names
                return name
        raise AssertionError

    def symbol(self, wanted: str, owner: str, entry: Entry) -> Any:
        symbol = sympy.Symbol(self.name(wanted, owner))
        self.entries[symbol] = entry
        return symbol

    def constant(self, number: float) -> Value:
        """Return the exact value of a number in a function. One that is not simple gets a symbol, and never a float."""
        if (value := exact(self.algebra, number)) is not None:
            return value
        if (size := abs(number)) == self.orbit.mu_symbol.sample:
            self._constants[size] = self.orbit.mu
        if size not in self._constants:
            entry = Entry("a number inside the function", size)
            symbol = self.symbol(f"C_{len(self._constants) + 1}", "number", entry)
            self._constants[size] = self.algebra.new(size, symbol, positive=True, rank=PARAMETER_RANK)
        return self._constants[size] * (1 if number > 0 else -1)

    def vector(self, symbols: list[Any], samples: list[float], length: Any) -> list[Value]:
        """Generators for a vector's components, and one for its length. A component whose symbol is 0 stays zero."""
        parts = [
            self.algebra.new(sample, symbol, rank=PARAMETER_RANK) if symbol != 0 else self.algebra.zero
            for symbol, sample in zip(symbols, samples, strict=True)
        ]
        square = self.algebra.sum(part * part for part in parts)
        self.algebra.root(square, math.hypot(*samples), shown=length, rank=PARAMETER_RANK)
        return parts
