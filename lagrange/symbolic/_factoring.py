"""Factorisation of a value into its shortest product, using η² for 1 − e², sin²i for 1 − cos²i, or the reverse."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import flint
import sympy

from ._orbit import Orbit
from ._values import Generator, Polynomial, Value

_POLE = 1000
"""The length that each division by e adds to a product, since a needless one loses digits on a near-circular orbit."""


class Product(NamedTuple):
    """A number times powers of irreducible polynomials, which are held as values."""

    number: Any
    powers: dict[Value, int]

    def times(self, other: "Product", power: int = 1) -> "Product":
        powers = Counter(self.powers)
        powers.update({factor: k * power for factor, k in other.powers.items()})
        return Product(self.number * other.number**power, {factor: k for factor, k in powers.items() if k})

    @property
    def length(self) -> int:
        return sum(factor.length + (abs(power) > 1) for factor, power in self.powers.items())


class Constraint(NamedTuple):
    """A relation `slope` x + `constant` = 0 between redundant coordinates, by which x has been removed."""

    slope: Polynomial
    constant: Polynomial
    relation: Polynomial

    def restored(self, top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Bring x back wherever that reveals `slope` as a factor."""
        revealed = self.slope**0
        while not self.slope.is_constant():
            multiple, rest = divmod(top % self.slope, self.constant % self.slope)
            if not rest.is_zero() or (lower := (top - multiple * self.relation) / self.slope).is_zero():
                break
            top, revealed = lower, revealed * self.slope
        return _cancelled(top * revealed, bottom)


def common_factor(products: list[Product]) -> Product:
    """Return the factor that the products share. A sum that divides only some of them is left with those."""
    powers = {}
    for factor in dict.fromkeys(factor for product in products for factor in product.powers):
        own = [product.powers.get(factor, 0) for product in products]
        powers[factor] = min(own) if len(factor.top) == 1 or max(own) > 0 else max(own)
    number = flint.fmpq(math.gcd(*(int(x.number.p) for x in products)), math.lcm(*(int(x.number.q) for x in products)))
    return Product(number, {factor: power for factor, power in powers.items() if power})


class Factoring:
    """Finds shortest products. It may bring in sines and named square roots, except those listed in `without`."""

    def __init__(self, orbit: Orbit, without: tuple[Generator, ...], constraints: tuple[Constraint, ...]) -> None:
        self.orbit, self.algebra, self.without, self.constraints = orbit, orbit.algebra, without, constraints
        self._known: dict[tuple[str, str], Product] = {}
        self._signed = functools.cache(self._signed)  # type: ignore[method-assign]

    def shortest(self, top: Polynomial, bottom: Polynomial) -> Product:
        """Return the shortest product for top/bottom. Results are cached, since a long formula repeats coefficients."""
        number = top.leading_coefficient()
        if (key := (str(top := top / number), str(bottom))) not in self._known:
            self._known[key] = self._shortest(top, bottom)
        return self._known[key].times(Product(number, {}))

    def _shortest(self, top: Polynomial, bottom: Polynomial) -> Product:
        """Find the shortest product. Each relation g² = ±x² + … can remove either g² or x², so both are tried."""
        top, bottom = _cancelled(*map(self.algebra.reduced, (top, bottom)))
        hidden = Product(flint.fmpq(1), {})  # sums such as 1 + f cos ℓ + g sin ℓ, whose powers the relations have mixed
        for g in self.algebra.divisors:
            if len(g.arguments[0].top) == 3 and not g.symbols & self.orbit.algebra.orbital and g not in self.without:
                while (part := self.algebra.divided(self.algebra.whole(top), g)) and part.bottom.is_one():
                    top, hidden = part.top, hidden.times(Product(flint.fmpq(1), {g.arguments[0]: 1}))
        best = self._factored(top, bottom)
        for root in self._roots(top, bottom):
            for x, square in self._other_ways(root):
                if max(top.degrees()[x.index], bottom.degrees()[x.index]) > 1:
                    other = _cancelled(*(self._replaced(polynomial, x, square) for polynomial in (top, bottom)))
                    if self.cost(product := self._factored(*other)) < self.cost(best):
                        best, (top, bottom) = product, other
        return best.times(hidden)

    def cost(self, product: Product) -> int:
        poles = [self.orbit.e, *(self.algebra.whole(constraint.slope) for constraint in self.constraints)]
        return product.length - _POLE * sum(min(product.powers.get(x, 0), 0) for x in poles)

    def _roots(self, *polynomials: Polynomial) -> list[Generator]:
        present = {*self.algebra.present(*polynomials)}
        roots = (g for g in reversed(self.algebra.generators.values()) if g.square is not None)
        named = (g for g in roots if g in present or g.shown is not None or g.function is sympy.sin)
        allowed = (g for g in named if g not in self.without and len(g.square) > 1)
        return [g for g in allowed if g in present or present >= {*self.algebra.present(g.square)}]

    def _other_ways(self, root: Generator) -> Iterator[tuple[Generator, Polynomial]]:
        for x in self.algebra.present(root.square):
            parts = self.algebra.powers(root.square, x)
            if len(parts) == 3 and parts[1].is_zero() and parts[2].is_constant():
                yield x, (self.algebra.variables[root.index] ** 2 - parts[0]) / parts[2]

    def _replaced(self, polynomial: Polynomial, x: Generator, square: Polynomial) -> Polynomial:
        variable, parts = self.algebra.variables[x.index], self.algebra.powers(polynomial, x)
        return sum(c * variable ** (k % 2) * square ** (k // 2) for k, c in enumerate(parts))

    def _signed(self, x: Value) -> tuple[int, Value]:
        """Return (1, x) or (−1, −x), so that a sum is written with the same sign in every formula.

        A sum of generators of rank 0 alone, such as e, η and cos i, is made positive on the sample orbit. In any other
        sum, most terms are made positive.
        """
        if all(g.rank == 0 for g in x.generators):
            negative = len(x.top) > 1 and x.sample < 0
        else:
            negative = 2 * sum(number < 0 for number in x.top.coeffs()) > len(x.top)
        return (-1, -x) if negative else (1, x)

    def _factored(self, top: Polynomial, bottom: Polynomial) -> Product:
        number, powers, parts = flint.fmpq(1), Counter[Value](), [top, bottom]
        for constraint in (None, *self.constraints):
            parts = list(constraint.restored(*parts)) if constraint else parts
            for root in self._roots(*parts):
                squares = [(root, root.square), *(way for way in self._other_ways(root) if len(way[1]) == 2)]
                for (generator, square), (k, side) in ((way, part) for way in squares for part in enumerate((1, -1))):
                    while (division := divmod(parts[k], square))[1].is_zero():
                        parts[k] = division[0]
                        powers[self.algebra.of(generator)] += 2 * side
        for polynomial, side in zip(parts, (1, -1), strict=True):
            content, factors = self.algebra.factors(polynomial)
            number *= content**side
            for factor, power in factors:
                sign, value = self._signed(Value(self.algebra, factor, self.algebra.unit))
                number *= sign**power
                powers[value] += side * power
        for less, more in itertools.permutations([f for f in powers if len(f.top) == 2], 2):
            if powers[less] == powers[more] != 0 and len(square := less.top * more.top) == 2:  # (1 − e)(1 + e) = 1 − e²
                both = Value(self.algebra, square, self.algebra.unit)
                powers.update({both: powers[less], less: -powers[less], more: -powers[more]})
        if (small := powers.pop(1 - self.orbit.eta, 0)) != 0:
            powers.update({self.orbit.e: 2 * small, 1 + self.orbit.eta: -small})
        return Product(number, {factor: power for factor, power in powers.items() if power})


def _cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    common = top.gcd(bottom)
    return top / common, bottom / common
