"""Signs and square roots. The root of r · r must be recognised as p/(1 + e cos f), and not become a new generator."""

import contextlib
import math
from collections.abc import Iterator

import sympy

from ._algebra import Algebra
from ._values import Generator, Polynomial, Value

_LONGEST_NESTED = 200
"""The most terms in an expression that is tested for being the square of a sum of roots.

Each root squares the number of terms.
"""

Factors = frozenset[Value]


class Roots(Algebra):
    """An algebra that can take square roots.

    Attributes:
        orbital: The symbols of the general ellipse, and the time.
        unknown: The symbols that may have any value: all of `orbital`, or none within `at_sample`. Every other symbol
            has the sign that it has on the sample orbit.
        positives: Polynomials that are positive on every ellipse.
    """

    def __init__(self) -> None:
        super().__init__()
        self.orbital: set[Generator] = set()
        self.unknown = self.orbital
        self.positives: list[Value] = []
        self._squares: list[tuple[Factors, Value, Value]] = []
        """For each root: the factors under it that older roots do not supply, the one of those factors by which it is
        looked up, and the square root of their product.
        """

    @contextlib.contextmanager
    def at_sample(self) -> Iterator[None]:
        """Take every sign from the sample orbit. This suits a conversion, whose branches serve only special orbits."""
        unknown, self.unknown = self.unknown, set()
        try:
            yield
        finally:
            self.unknown = unknown

    def sign(self, x: Value) -> int | None:
        """Return the sign of x as 1, 0 or −1, or None if it may depend on the orbit or the time."""
        if not x.symbols & self.unknown:
            return (x.sample > 0) - (x.sample < 0)
        number, factors = self._factored(x)
        signs = [self._sign_of_factor(factor) for factor, power in factors if power % 2]
        return None if None in signs else math.prod(filter(None, signs), start=1 if number > 0 else -1)

    def root(self, square: Value, sample: float, **properties: object) -> Value:
        """A new generator with this square, which is a polynomial."""
        properties = {"function": sympy.sqrt, "arguments": (square,), "positive": True} | properties
        root = self.new(sample, square=square.top, **properties)
        self.know_root(square, root)
        return root

    def know_root(self, square: Value, root: Value) -> None:
        odd, outside = self._odd_factors(square)
        factors, known = self._without_known(odd)
        if factors:
            mark = max(factors, key=lambda factor: (len(factor.top), str(factor.top)))
            self._squares.append((factors, mark, root / (known * outside)))

    def either_root(self, x: Value, create: bool = True) -> Value | None:
        """A value whose square is x, of either sign. Without `create`, None if that needs a new generator."""
        if not x:
            return x
        odd, outside = self._odd_factors(x)
        remaining, known = self._without_known(odd)
        if not remaining:
            return known * outside
        inner = next((g for g in self.present(*(f.top for f in remaining)) if g.square is not None), None)
        if inner and len(x.top) <= _LONGEST_NESTED and (denested := self._denested(x, self.of(inner), create)):
            return denested
        if not create:
            return None
        # A prime or a positive symbol gets a root of its own. The other factors that have none yet share one.
        alone = [
            f for f in odd if (len(f.top) == 1 and self.sign(f) == 1) or not self._without_known(frozenset([f]))[0]
        ]
        alone.sort(key=lambda factor: str(factor.top))
        for factors in [*(frozenset([f]) for f in alone), odd.difference(alone)]:
            if self._without_known(factors)[0]:
                square = math.prod(factors, start=self.one)
                self.root(square, math.sqrt(abs(square.sample)))
        return self._without_known(odd)[1] * outside

    def _denested(self, x: Value, g: Value, create: bool) -> Value | None:
        """Write the square root of x = A + Bg as p + qg, where g is a root, or return None if that is not possible.

        If A + Bg = (p + qg)², then A² − B²g² = (p² − q²g²)².
        """
        a, b = x.powers(g)
        if not a or not (difference := self.either_root(a * a - b * b * g * g, create=False)):
            return None
        halves = (a + difference) / 2, (a - difference) / 2
        p = self.either_root(halves[0], False) or self.either_root(halves[1], False)
        p = p or (self.either_root(halves[0]) if create else None)
        return p + b * g / (2 * p) if p else None

    def _without_known(self, factors: Factors) -> tuple[Factors, Value]:
        """Return fewer factors and a value y, such that the product of `factors` is their product times y².

        This is Gaussian elimination modulo squares, against the roots that are already known.
        """
        y = self.one
        for own, mark, root in self._squares:
            if mark in factors:
                y = y * root / math.prod(own - factors, start=self.one)
                factors ^= own
        return factors, y

    def _odd_factors(self, x: Value) -> tuple[Factors, Value]:
        """Return distinct factors, which may include primes and −1, and y such that x is their product times y²."""
        number, factors = self._factored(x)
        primes = sympy.factorrat(number, limit=2**16).items()
        factors += [(self.number(int(prime)), int(power)) for prime, power in primes]
        outside = math.prod((factor ** (power // 2) for factor, power in factors), start=self.one)
        return frozenset(factor for factor, power in factors if power % 2), outside

    def _factored(self, x: Value) -> tuple[sympy.Rational, list[tuple[Value, int]]]:
        """Factorise x into a number and powers of factors, each signed so that it is positive on the sample orbit."""
        number, found = sympy.S.One, []
        for polynomial, side in ((x.top, 1), (x.bottom, -1)):
            content, factors = self.factors(polynomial)
            number *= self.whole(self.unit * content).rational ** side
            for factor, power in factors:
                turn = -1 if self.whole(factor).sample < 0 else 1
                number *= turn ** int(power)
                found.append((self.whole(turn * factor), side * int(power)))
        return number, found

    def _sign_of_factor(self, factor: Value) -> int | None:
        if not factor.symbols & self.unknown or factor in self.positives:
            return 1
        signs = {self._sign_of_term(exponents, number) for exponents, number in factor.top.terms()}
        return signs.pop() if len(signs) == 1 else None

    def _sign_of_term(self, exponents: tuple[int, ...], number: Polynomial) -> int | None:
        odd = [self.generators[k] for k, power in enumerate(exponents) if power % 2]
        if any(not g.positive and g.symbols & self.unknown for g in odd):
            return None
        return math.prod((-1 if g.sample < 0 else 1 for g in odd), start=1 if number > 0 else -1)
