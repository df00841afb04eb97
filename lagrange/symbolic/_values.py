"""A quotient of polynomials, and the generators that are its variables. An `Algebra` makes both."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import flint
import sympy

if TYPE_CHECKING:
    from ._algebra import Algebra

Polynomial = Any
"""A `flint.fmpq_mpoly`."""

_MOST_WORK = 3e7
"""The most pairs of terms in one product. This many take a few seconds, and give a formula too long to read."""

_HASHED = 100
"""A numerator with this many terms or more is hashed by its length alone, since it is seldom a dictionary key."""


class NoFormula(ValueError):
    """Raised when no formula can be derived.

    The message is a phrase that names the cause. The public functions add where it happened, and the remedy.
    """


@dataclasses.dataclass(eq=False)
class Generator:
    index: int
    sample: float
    """The generator's value for the system's parameters, on the sample orbit `_orbit.SAMPLE`."""
    shown: Any = None
    """The generator's SymPy expression. If this is None, it is written as `function(*arguments)`."""
    function: Callable[..., Any] | None = None
    arguments: tuple["Value", ...] = ()
    square: Polynomial = None
    positive: bool = False
    rank: int = 0
    """A sum is arranged by the generators of the highest rank first."""
    symbols: frozenset["Generator"] = frozenset()
    """The plain symbols that the generator depends on."""
    depth: int = 0
    """The depth to which functions are nested in the generator."""


class Value:
    """A quotient of polynomials in lowest terms. It takes part in arithmetic with whole numbers and with NumPy."""

    def __init__(self, algebra: "Algebra", top: Polynomial, bottom: Polynomial) -> None:
        self.algebra, self.top, self.bottom = algebra, top, bottom

    @functools.cached_property
    def generators(self) -> list[Generator]:
        return self.algebra.present(self.top, self.bottom)

    @property
    def generator(self) -> Generator:
        """The generator of a value that consists of just one."""
        return self.generators[0]

    @functools.cached_property
    def symbols(self) -> frozenset[Generator]:
        return frozenset().union(*(generator.symbols for generator in self.generators))

    @functools.cached_property
    def length(self) -> int:
        """The number of operations in the numerator, and one for joining it to something else."""
        text = str(self.top)
        return len(self.top) + text.count("*") + text.count("^")

    @property
    def rational(self) -> Any:
        """The value as a SymPy number, or None if it is not constant."""
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return as_rational(self.top.leading_coefficient()) if self else sympy.S.Zero

    @property
    def sample(self) -> float:
        point = [flint.fmpq(0)] * len(self.algebra.variables)
        for generator in self.generators:
            finite = min(max(generator.sample, -1e300), 1e300) if generator.sample == generator.sample else 1.0
            point[generator.index] = flint.fmpq(*float(finite).as_integer_ratio())
        bottom = self.bottom(*point)
        return float(as_rational(self.top(*point) / bottom).evalf()) if bottom else float("nan")

    def powers(self, variable: "Value") -> list["Value"]:
        """The coefficients of the powers of a generator that is absent from the denominator."""
        parts = self.algebra.powers(self.top, variable.generator)
        return [self] if len(parts) == 1 else [self.algebra.quotient(part, self.bottom) for part in parts]

    def coefficient(self, variable: "Value", power: int = 1) -> "Value":
        parts = self.algebra.powers(self.top, variable.generator)
        return self.algebra.quotient(parts[power], self.bottom) if power < len(parts) else self.algebra.zero

    def inverse(self) -> "Value":
        """Return the reciprocal. Each root g is removed from the denominator by (A + Bg)(A − Bg) = A² − B²g²."""
        if not self:
            raise NoFormula("a division by zero")
        algebra, top, bottom = self.algebra, self.bottom, self.top
        while root := next((g for g in algebra.present(bottom) if g.square is not None), None):
            even, variable = algebra.powers(bottom, root)[0], algebra.variables[root.index]
            conjugate = variable if even.is_zero() else 2 * even - bottom
            top, bottom = algebra.reduced(product(top, conjugate)), algebra.reduced(product(bottom, conjugate))
        if bottom.is_zero():
            raise NoFormula("a division by nested square roots")
        return algebra.quotient(top, bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        other = self.algebra.number(other) if isinstance(other, int) else other
        return isinstance(other, Value) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash((len(self.top), len(self.bottom), str(self.top) if len(self.top) < _HASHED else ""))

    def __neg__(self) -> "Value":
        return Value(self.algebra, -self.top, self.bottom)

    def __add__(self, other: Any) -> "Value":
        if isinstance(other, int):
            return Value(self.algebra, self.top + other * self.bottom, self.bottom)
        if not isinstance(other, Value):
            return NotImplemented
        if not (self and other):
            return self or other
        common = self.bottom.gcd(other.bottom)
        own, others = self.bottom / common, other.bottom / common
        return self.algebra.quotient(product(self.top, others) + product(other.top, own), own * other.bottom)

    def __mul__(self, other: Any) -> "Value":
        if isinstance(other, int):
            return Value(self.algebra, self.top * other, self.bottom) if other else self.algebra.zero
        if not isinstance(other, Value):
            return NotImplemented
        return self.algebra.quotient(self.algebra.reduced(product(self.top, other.top)), self.bottom * other.bottom)

    def __sub__(self, other: Any) -> "Value":
        return self + -other

    def __rsub__(self, other: Any) -> "Value":
        return -self + other

    def __truediv__(self, other: Any) -> "Value":
        return self * (self.algebra.number(1, other) if isinstance(other, int) else other.inverse())

    def __rtruediv__(self, other: Any) -> "Value":
        return self.inverse() * other

    def __pow__(self, exponent: int) -> "Value":
        if exponent < 0:
            return self.inverse() ** -exponent
        if exponent < 2:
            return self if exponent else self.algebra.one
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    __radd__, __rmul__ = __add__, __mul__


def product(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > _MOST_WORK:
        raise NoFormula(f"an expression of more than {max(len(first), len(second)):,} terms")
    return first * second


def as_rational(number: Any) -> Any:
    return sympy.Rational(int(number.p), int(number.q))
