"""From a value to the expression that a person would write: factored, and with long sums arranged in harmonics."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import flint
import sympy

from ._factoring import Factoring, Product, common_factor
from ._functions import ANGLE_RANK, FUNCTION_RANK, PARAMETER_RANK
from ._orbit import Orbit
from ._values import Generator, Polynomial, Value, as_rational

Groups = list[tuple[Any, Polynomial]]
"""A sum, as a list of pairs of an expression and its coefficient."""

Wave = tuple[tuple[int, ...], int]
"""One harmonic: the multiples of the angles, and then 0 for the cosine of their sum or 1 for its sine."""

_CUSTOM = 0.6
"""The factor on the length of a sum of harmonics, which favours that customary form over powers of sin and cos."""


class Writer:
    """Writes values as SymPy expressions.

    `constraints` restore redundant coordinates. With `series`, sums are arranged by powers of e. The roots listed in
    `without` are never brought in.
    """

    def __init__(
        self, orbit: Orbit, constraints: tuple[Any, ...] = (), series: bool = False, without: tuple[Generator, ...] = ()
    ) -> None:
        self.orbit, self.algebra, self.series = orbit, orbit.algebra, series
        self.factoring = Factoring(orbit, without + (orbit.eta.generator,) * series, constraints)
        self._generator = functools.cache(self._generator)  # type: ignore[method-assign]
        self._divisors: tuple[Value, ...] = ()
        self._known: dict[Any, Any] = {}

    def __call__(self, x: Value) -> Any:
        if not x:
            return sympy.S.Zero
        x = self.orbit.with_mu(x)
        product = self.factoring.shortest(x.top, x.bottom)
        self._divisors = tuple(f for f, k in product.powers.items() if k < 0 and len(f.top) > 2)
        return self._product(product)

    def _generator(self, generator: Generator) -> Any:
        if generator.shown is not None:
            return generator.shown
        assert generator.function
        newer = tuple(g for g in self.algebra.generators.values() if g.index <= generator.index)
        write = Writer(self.orbit, self.factoring.constraints, without=self.factoring.without + newer)
        return generator.function(*map(write, generator.arguments))

    def _product(self, product: Product, basis: Any = sympy.S.One) -> Any:
        """Write a product. The terms of its longest sum may each cancel against a part of the denominator."""
        factors = [basis]
        if sums := [f for f, power in product.powers.items() if power == 1 and len(f.top) > 1]:
            longest = max(sums, key=lambda factor: len(factor.top))
            below = {f: k for f, k in product.powers.items() if k < 0 and len(f.top) < 3}
            if arranged := self._arranged(part := Product(flint.fmpq(1), {longest: 1} | below)):
                product = product.times(part, -1)
                factors.append(arranged)
        factors += [self._sum(factor) ** power for factor, power in product.powers.items()]
        return _tidy(as_rational(product.number), factors, self.orbit.i.generator.shown)

    def _sum(self, x: Value) -> Any:
        if len(x.top) > 2 and (arranged := self._arranged(Product(flint.fmpq(1), {x: 1}))):
            return arranged
        generators = x.generators
        terms = (
            sympy.Mul(as_rational(number), *(self._generator(g) ** int(powers[g.index]) for g in generators))
            for powers, number in x.top.terms()
        )
        return sympy.Add(*terms)

    def _arranged(self, whole: Product) -> Any | None:
        """Write one sum divided by other factors as a sum of products, or return None if that is no shorter."""
        if (key := (self._divisors, *whole.powers.items())) not in self._known:
            self._known[key] = self._best_arrangement(whole)
        return self._known[key]

    def _best_arrangement(self, whole: Product) -> Any | None:
        top, *below = (factor.top ** abs(power) for factor, power in whole.powers.items())
        bottom, best, least = math.prod(below, start=self.algebra.unit), None, float(self.factoring.cost(whole))
        for weight, groups in self._groupings(top):
            parts = [(basis, self.factoring.shortest(c, bottom)) for basis, c in groups if not c.is_zero()]
            common = common_factor([part for _, part in parts])
            inside = sum(part.times(common, -1).length + 1 + (basis != 1) for basis, part in parts)
            if (cost := weight * inside + self.factoring.cost(common)) < least:
                best, least = parts, cost
        return best and _collected([self._product(part, basis) for basis, part in best], self.series)

    def _groupings(self, polynomial: Polynomial) -> Iterator[tuple[float, Groups]]:
        """Yield ways to group a polynomial's terms, each with the weight that multiplies its length.

        Terms are grouped by the generators of the highest rank that leaves something to group.
        """
        present, rho = self.algebra.present(polynomial), self.orbit.rho.top
        tilt = [g for g in present if self.orbit.i.generator in g.symbols and g.rank == 0]
        for rank in (FUNCTION_RANK, ANGLE_RANK, PARAMETER_RANK):
            outer = [g for g in present if g.rank == rank]
            if rank == PARAMETER_RANK and self.series and len(present) > 1 and self.orbit.e.generator in present:
                yield 0, self._monomials(polynomial, [self.orbit.e.generator])
                return
            if outer and rank == ANGLE_RANK:
                yield _CUSTOM, self._harmonics(polynomial, outer)
                rest = self.algebra.whole(polynomial % rho)
                if rest and self.orbit.f.generator not in rest.symbols and len(polynomial) > len(rest.top) + 2:
                    yield _CUSTOM, [(sympy.S.One, polynomial - rest.top), (sympy.S.One, rest.top)]
            if outer and rank == PARAMETER_RANK and any(g.square is not None for g in tilt):
                yield 1, self._monomials(polynomial, tilt)
            if outer and len(outer) < len(present):
                yield (0 if rank == FUNCTION_RANK else 1), self._monomials(polynomial, outer)
            if outer and (len(outer) < len(present) or rank == ANGLE_RANK):
                return
        for outer in [tilt] if 0 < len(tilt) < len(present) else [[g] for g in present] * (1 < len(present) < 4):
            yield 1, self._monomials(polynomial, outer)
        for divisor in (x.top for x in self._divisors):
            digits, rest = [], polynomial
            while not rest.is_zero():
                rest, digit = divmod(rest, divisor)
                digits.append(digit)
            if 2 * sum(map(len, digits)) < len(polynomial) + 1:
                base = Writer(self.orbit)(self.algebra.whole(divisor))
                yield _CUSTOM, [(base**k, digit) for k, digit in enumerate(digits)]

    def _monomials(self, polynomial: Polynomial, outer: list[Generator]) -> Groups:
        groups = [(sympy.S.One, polynomial)]
        for g in outer:
            parts = ((basis, enumerate(self.algebra.powers(part, g))) for basis, part in groups)
            groups = [(basis * self._generator(g) ** k, c) for basis, own in parts for k, c in own if not c.is_zero()]
        return groups

    def _harmonics(self, polynomial: Polynomial, outer: list[Generator]) -> Groups:
        """Write a polynomial in sines and cosines as a Fourier series in all their angles."""
        angles = list(dict.fromkeys(g.arguments[0] for g in outer))
        waves = {((0,) * len(angles), 0): polynomial}
        for place, angle in enumerate(angles):
            for kind, function in enumerate(self.algebra.turn(angle)):
                total: Any = defaultdict(int)
                for wave, part in waves.items():
                    for power, c in enumerate(self.algebra.powers(part, function.generator)):
                        for new, weight in _times_wave(wave, place, kind, power).items() if c else ():
                            total[new] += c * weight
                waves = {wave: c for wave, c in total.items() if not c.is_zero()}
        written = [Writer(self.orbit)(angle) for angle in angles]
        return [
            ((sympy.sin if kind else sympy.cos)(sum(k * x for k, x in zip(multiples, written, strict=True))), c)
            for (multiples, kind), c in waves.items()
        ]


def _collected(terms: list[Any], series: bool) -> Any:
    """Return the sum, with the factors that its terms share put in front.

    The sign is chosen so that most terms are positive or, in a series, so that the first term is.
    """
    numbers, rests = zip(*(term.as_coeff_Mul() for term in terms), strict=True)
    number = sympy.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers)))
    number *= -1 if (numbers[0] < 0 if series else 2 * sum(x.p < 0 for x in numbers) > len(terms)) else 1
    powers, shared = [dict(x.as_base_exp() for x in sympy.Mul.make_args(rest)) for rest in rests], []
    for base in dict.fromkeys(base for own in powers for base in own):
        own = [each.get(base, 0) for each in powers]
        if all(sympy.S(k).is_Rational for k in own) and base != 1:
            shared.append(base ** (max(own) if base.is_Add and max(own) <= 0 else min(own)))
    common = sympy.Mul(*shared)
    pairs = ((x / number, rest / common) for x, rest in zip(numbers, rests, strict=True))
    inside = sympy.Add(*(-rest if x == -1 else _kept(x, rest) for x, rest in pairs))
    return _kept(number, common * inside)


def _tidy(number: Any, factors: list[Any], inclination: Any) -> Any:
    """The product, with sin 2x for 2 sin x cos x, and 2 cos²x for 1 + cos 2x."""
    parts = []
    for factor in (x for whole in factors for x in sympy.Mul.make_args(whole)):
        base, power = factor.as_base_exp()
        one, (sign, wave) = (
            (base.as_coeff_Add()[0], base.as_coeff_Add()[1].as_coeff_Mul()) if base.is_Add else (0, (0, 0))
        )
        if abs(one) == abs(sign) == 1 and isinstance(wave, sympy.cos) and wave.args[0].primitive()[0] % 2 == 0:
            factor = (2 * one * (sympy.cos if one == sign else sympy.sin)(wave.args[0] / 2) ** 2) ** power
        coefficient, rest = factor.as_coeff_Mul()
        number *= coefficient
        parts += sympy.Mul.make_args(rest)
    for sine in [x for x in parts if isinstance(x, sympy.sin) and x.args[0] != inclination]:
        if (cosine := sympy.cos(*sine.args)) in parts:
            parts, number = [sympy.sin(2 * sine.args[0]), *(x for x in parts if x not in (sine, cosine))], number / 2
    return _kept(number, sympy.Mul(*parts))


def _kept(number: Any, rest: Any) -> Any:
    """Return number × rest, without letting SymPy multiply the number into a sum."""
    return sympy.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest


@functools.lru_cache(maxsize=4096)
def _times_wave(wave: Wave, place: int, kind: int, power: int) -> dict[Wave, Any]:
    """A wave times a power of the cosine or the sine of one angle, as a sum of waves."""
    if not power:
        return {wave: flint.fmpq(1)}
    total: Any = defaultdict(int)
    for (multiples, own), weight in _times_wave(wave, place, kind, power - 1).items():
        for side in (1, -1):
            new, sign = list(multiples), (side if own == 0 else -side) if kind else 1
            new[place] += side
            if next((k for k in new if k), 0) < 0:
                new, sign = [-k for k in new], -sign if own ^ kind else sign
            if any(new) or not own ^ kind:
                total[tuple(new), own ^ kind] += weight * sign / 2
    return dict(total)
