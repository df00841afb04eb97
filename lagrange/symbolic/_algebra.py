"""Exact arithmetic on quotients of polynomials, in a form that makes equal values look alike.

A polynomial's variables are called generators. One is a plain symbol, or a function of other values, such as
exp(−r/λ). A root is a generator whose square is a polynomial in older ones: η² = 1 − e², sin²i = 1 − cos²i. Numerators
are kept linear in every root and denominators free of them, so that cancellation needs no search for identities.
"""

import contextlib
import math
from collections.abc import Iterable
from typing import Any

import flint
from flint.utils.flint_exceptions import DomainError

from ._values import Generator, NoFormula, Polynomial, Value

MOST_GENERATORS = 128
"""The most generators in one derivation.

The orbit and an element set take about 40, and each further one slows all arithmetic a little.
"""

_DEEPEST = 7
"""The deepest nesting of functions that is allowed.

The built-in element sets nest functions 4 deep. Each step of Newton's method adds 2 levels, and makes the derivation
take several times as long.
"""

_LONG = 100
"""The number of terms in a numerator above which trial division is quicker than a greatest common divisor."""


class Algebra:
    """The generators of one derivation, and the arithmetic of polynomials in them."""

    def __init__(self) -> None:
        self.context = flint.fmpq_mpoly_ctx.get(("x", MOST_GENERATORS), "lex")
        self.variables = self.context.gens()
        self.generators: dict[int, Generator] = {}
        self.relations: list[tuple[int, Polynomial]] = []
        """Polynomials that are zero, each of which removes the square of the generator with that index."""
        self.longest = math.inf
        """The most terms that a numerator may have."""
        self._factors: dict[str, Any] = {}
        self.unit = self.context.constant(1)
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, numerator: int, denominator: int = 1) -> Value:
        return Value(self, self.unit * flint.fmpq(numerator, denominator), self.unit)

    def new(self, sample: float, shown: Any = None, **properties: Any) -> Value:
        """Return a new generator, whose numerical value on the sample orbit is `sample`.

        It comes before all older generators in the order of terms, so that `reduced` can remove its square by taking
        the remainder of a polynomial division.
        """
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

    def of(self, generator: Generator) -> Value:
        return Value(self, self.variables[generator.index], self.unit)

    def whole(self, polynomial: Polynomial) -> Value:
        return Value(self, self.reduced(polynomial), self.unit)

    def quotient(self, top: Polynomial, bottom: Polynomial) -> Value:
        """Return top/bottom in lowest terms. `top` must already be linear in every root, and `bottom` free of roots."""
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
        factors = self.factors(bottom / monomial)[1]
        top, bottom = top / common, bottom / common
        for factor, power in factors:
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
        """Factorise a polynomial into a number and a list of irreducible factors, each with its power."""
        if (key := str(polynomial)) not in self._factors:
            self._factors[key] = self._factorised(polynomial)
        return self._factors[key]

    def _factorised(self, polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
        """Factorise in a ring of only the generators that occur, where the FLINT library is much quicker."""
        if not (indices := [generator.index for generator in self.present(polynomial)]):
            return polynomial.leading_coefficient(), []
        small = flint.fmpq_mpoly_ctx.get(("y", len(indices)), "lex")
        there, back = {index: k for k, index in enumerate(indices)}, dict(enumerate(indices))
        number, found = polynomial.project_to_context(small, mapping=there).factor()
        return number, [(factor.project_to_context(self.context, mapping=back), int(power)) for factor, power in found]

    def sum(self, values: Iterable[Value]) -> Value:
        return sum(values, self.zero)
