"""Exact arithmetic on quotients of polynomials, in a form that makes equal values look alike.

A polynomial's variables are called generators. One is a plain symbol, or a function of other values, such as
exp(−r/λ). A root is a generator whose square is a polynomial in older ones: η² = 1 − e², sin²i = 1 − cos²i. Numerators
are kept linear in every root and denominators free of them, so that cancellation needs no search for identities.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import flint
import sympy
from flint.utils.flint_exceptions import DomainError

Polynomial = Any
"""A `flint.fmpq_mpoly`."""

MOST_GENERATORS = 128
"""The orbit and a set take about 40. Each further one slows all arithmetic a little."""

_MOST_WORK = 3e7
"""Pairs of terms in one product. This many take a few seconds, and give no formula that a person could read."""

_DEEPEST = 7
"""The built-in sets nest functions 4 deep. Each step of Newton's method adds 2, and takes several times as long."""

_LONG = 100
"""From about this many terms on, trial division is quicker than a greatest common divisor."""


class NoFormula(ValueError):
    """What cannot be followed, as a phrase. The public functions add where it happened, and the way out."""


@dataclasses.dataclass(eq=False)
class Generator:
    index: int
    sample: float
    """Its value for the system's parameters, on one orbit that is in no way special."""
    shown: Any = None
    """How it is written. Without this, it is written as `function(*arguments)`."""
    function: Callable[..., Any] | None = None
    arguments: tuple["Value", ...] = ()
    square: Polynomial = None
    positive: bool = False
    rank: int = 0
    """A sum is arranged by the generators of the highest rank first."""
    symbols: frozenset["Generator"] = frozenset()
    """The plain symbols that it depends on."""
    depth: int = 0
    """How many functions are nested in it."""


class Algebra:
    """The generators of one derivation."""

    def __init__(self) -> None:
        self.context = flint.fmpq_mpoly_ctx.get(("x", MOST_GENERATORS), "lex")
        self.variables = self.context.gens()
        self.generators: dict[int, Generator] = {}
        self.relations: list[tuple[int, Polynomial]] = []
        """Polynomials that are zero, each of which removes the square of the generator with that index."""
        self.longest = math.inf
        """The most terms that a numerator may have."""
        self._denominators: dict[str, list[tuple[Polynomial, int]]] = {}
        self.unit = self.context.constant(1)
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, numerator: int, denominator: int = 1) -> "Value":
        return Value(self, self.unit * flint.fmpq(numerator, denominator), self.unit)

    def new(self, sample: float, shown: Any = None, **properties: Any) -> "Value":
        """A new generator. It comes before all older ones in the order of terms, which makes `reduced` a remainder."""
        if len(self.generators) == MOST_GENERATORS:
            raise NoFormula("more parameters and distinct functions than a formula can hold")
        generator = Generator(MOST_GENERATORS - 1 - len(self.generators), sample, shown, **properties)
        generator.symbols = frozenset().union(*([x.symbols for x in generator.arguments] or [frozenset({generator})]))
        generator.depth = max((1 + g.depth for x in generator.arguments for g in x.generators), default=0)
        if generator.depth > _DEEPEST:
            raise NoFormula("deeply nested functions, as in an iteration (for Kepler's equation, use solve_kepler)")
        self.generators[generator.index] = generator
        if generator.square is not None:
            self.relations.insert(0, (generator.index, self.variables[generator.index] ** 2 - generator.square))
        return self.of(generator)

    def of(self, generator: Generator) -> "Value":
        return Value(self, self.variables[generator.index], self.unit)

    def whole(self, polynomial: Polynomial) -> "Value":
        return Value(self, self.reduced(polynomial), self.unit)

    def quotient(self, top: Polynomial, bottom: Polynomial) -> "Value":
        """In lowest terms. `top` is reduced already, and `bottom` holds no root."""
        if top.is_zero():
            return self.zero
        if len(top) > self.longest:
            raise NoFormula(f"an expression of more than {self.longest:,} terms")
        if len(top) > _LONG and len(bottom) > 1:
            top, bottom = self._tried(top, bottom)
        elif not bottom.is_constant() and not (common := top.gcd(bottom)).is_one():
            top, bottom = top / common, bottom / common
        leading = bottom.leading_coefficient()
        return Value(self, top, bottom) if leading == 1 else Value(self, top / leading, bottom / leading)

    def _tried(self, top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Cancel by trial division. Denominators are products of a few short factors, which recur."""
        common = top.term_content().gcd(monomial := bottom.term_content())
        if (key := str(bottom / monomial)) not in self._denominators:
            self._denominators[key] = self.factors(bottom / monomial)[1]
        top, bottom = top / common, bottom / common
        for factor, power in self._denominators[key]:
            with contextlib.suppress(DomainError):
                for _ in range(power):
                    top, bottom = top / factor, bottom / factor
        return top, bottom

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        if polynomial.total_degree() < 2:
            return polynomial
        degrees = polynomial.degrees()
        for index, relation in self.relations:
            if degrees[index] > 1:
                polynomial %= relation
                degrees = polynomial.degrees()
        return polynomial

    def present(self, *polynomials: Polynomial) -> list[Generator]:
        """The generators that occur, newest first."""
        first = MOST_GENERATORS - len(self.generators)
        rows = [polynomial.degrees()[first:] for polynomial in polynomials if not polynomial.is_constant()]
        return [self.generators[k] for k, degrees in enumerate(zip(*rows, strict=True), first) if any(degrees)]

    def powers(self, polynomial: Polynomial, generator: Generator) -> list[Polynomial]:
        """The coefficients of the generator's powers, from the zeroth up."""
        coefficients = []
        while not polynomial.is_zero():
            polynomial, rest = divmod(polynomial, self.variables[generator.index])
            coefficients.append(rest)
        return coefficients

    def factors(self, polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
        """A number and the irreducible factors. FLINT finds them far sooner among only the generators that occur."""
        if not (indices := [generator.index for generator in self.present(polynomial)]):
            return polynomial.leading_coefficient(), []
        small = flint.fmpq_mpoly_ctx.get(("y", len(indices)), "lex")
        there, back = {index: k for k, index in enumerate(indices)}, dict(enumerate(indices))
        number, found = polynomial.project_to_context(small, mapping=there).factor()
        return number, [(factor.project_to_context(self.context, mapping=back), int(power)) for factor, power in found]

    def sum(self, values: Iterable["Value"]) -> "Value":
        return sum(values, self.zero)


class Value:
    """A quotient of polynomials in lowest terms. It takes part in arithmetic with whole numbers and with NumPy."""

    __slots__ = ("algebra", "bottom", "top")

    def __init__(self, algebra: Algebra, top: Polynomial, bottom: Polynomial) -> None:
        self.algebra, self.top, self.bottom = algebra, top, bottom

    @property
    def generators(self) -> list[Generator]:
        return self.algebra.present(self.top, self.bottom)

    @property
    def generator(self) -> Generator:
        """Of a value that is one generator."""
        return self.generators[0]

    @property
    def symbols(self) -> frozenset[Generator]:
        return frozenset().union(*(generator.symbols for generator in self.generators))

    @property
    def rational(self) -> Any:
        """The value as a SymPy number, or None if it is not constant."""
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return as_rational(self.top.leading_coefficient()) if self else sympy.S.Zero

    @property
    def sample(self) -> float:
        point = [flint.fmpq(0)] * MOST_GENERATORS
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
        """Each root g leaves the denominator by (A + Bg)(A − Bg) = A² − B²g²."""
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
        return hash((len(self.top), len(self.bottom), str(self.top) if len(self.top) < _LONG else ""))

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
