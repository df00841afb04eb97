"""Means and periodic integrals over the mean anomaly M, as series in the eccentricity."""

import functools
import math

import sympy

from ._averaging import refusal
from ._calculus import Substitution
from ._legend import Legend
from ._special import step
from ._values import Generator, NoFormula, Value

_MARGIN = 2
"""The extra powers of e that second-order averaging carries.

The rates of ω and M divide by e, and their derivatives with respect to e divide by e².
"""


class Series:
    """The averaging of a function that has been expanded in e, and so is a polynomial in cos M and sin M."""

    def __init__(self, legend: Legend, e_order: int, order: int = 1) -> None:
        self.legend, self.orbit, self.algebra, self.e_order = legend, legend.orbit, legend.algebra, e_order
        self.cos, self.sin = self.algebra.turn(self.orbit.M)
        self._highest = e_order + _MARGIN * (order - 1)
        self._expansion = functools.cache(functools.partial(_Expansion, legend))

    def prepare(self, x: Value) -> Value:
        return self._expanded(x, self._highest)

    def finish(self, x: Value) -> Value:
        return self._expanded(x, self.e_order)

    def mean(self, x: Value) -> Value:
        cosines = x.coefficient(self.sin, 0).powers(self.cos)
        return self.algebra.sum(c * math.comb(k, k // 2) / 2**k for k, c in enumerate(cosines) if k % 2 == 0)

    def integral(self, x: Value) -> Value:
        """Return the integral of x − ⟨x⟩ over M that has zero mean, where ⟨x⟩ is the mean of x."""
        total, periodic = self.algebra.zero, [self.algebra.zero, self.sin]
        for k, c in enumerate(x.coefficient(self.sin, 0).powers(self.cos)):
            if k > 1:
                periodic.append((self.cos ** (k - 1) * self.sin + (k - 1) * periodic[k - 2]) / k)
            total += c * periodic[k]
        for k, c in enumerate(x.coefficient(self.sin).powers(self.cos), 1):
            total -= c * self.cos**k / k
        return total - self.mean(total)

    def _expanded(self, x: Value, highest: int) -> Value:
        e = self.orbit.e
        pole = next(k for k, c in enumerate(self.algebra.powers(x.bottom, e.generator)) if not c.is_zero())
        return self._expansion(highest + pole)(x * e**pole) / e**pole


class _Expansion(Substitution):
    """Taylor's series in e at fixed M, up to the power `highest`."""

    def __init__(self, legend: Legend, highest: int) -> None:
        super().__init__(legend.algebra, {})
        self.legend, self.orbit, self.highest = legend, legend.orbit, highest
        orbit = self.orbit
        on_circle = Substitution(self.algebra, {orbit.e: self.algebra.zero, orbit.f: orbit.M})
        anomaly, slope = orbit.M, orbit.f
        for k in range(1, highest + 1):
            slope = orbit.partials[1](slope) / k
            anomaly += on_circle(slope) * orbit.e**k
        self.images[orbit.f.generator] = anomaly

    def __call__(self, x: Value) -> Value:
        bottom = self.of_polynomial(x.bottom)
        first = bottom.coefficient(self.orbit.e, 0)
        if not first or self.orbit.M.generator in first.symbols:
            raise self._refusal(self.algebra.quotient(self.algebra.unit, x.bottom))
        inverse = first.inverse()
        geometric = self._sum([inverse] * (self.highest + 1), 1 - bottom * inverse)
        return self.cut(self.of_polynomial(x.top) * geometric)

    def cut(self, x: Value) -> Value:
        return self.algebra.quotient(x.top % self.orbit.e.top ** (self.highest + 1), x.bottom)

    def applied(self, generator: Generator, arguments: tuple[Value, ...]) -> Value:
        assert generator.function
        if not generator.symbols & {self.orbit.e.generator, self.orbit.f.generator}:
            return self.algebra.of(generator)
        firsts = [x.coefficient(self.orbit.e, 0) for x in arguments]
        changing = [k for k, x in enumerate(arguments) if x != firsts[k]]
        turning = any(self.orbit.M.generator in x.symbols for x in firsts)
        if generator.function in (step, sympy.floor) or (turning and generator.arguments != (self.orbit.f,)):
            raise self._refusal(self.algebra.of(generator))
        names = sympy.symbols(f"x:{len(arguments)}", real=True)
        known = dict(zip(names, firsts, strict=True))

        def taylor(expression: sympy.Expr, remaining: list[int]) -> Value:
            if not remaining:
                return self.algebra.read(expression, known)
            k, *rest = remaining
            coefficients = []
            for power in range(self.highest + 1):
                coefficients.append(taylor(expression, rest))
                expression = expression.diff(names[k]) / (power + 1)
            return self._sum(coefficients, arguments[k] - firsts[k])

        try:
            return taylor(generator.function(*names), changing)
        except NoFormula:
            raise self._refusal(self.algebra.of(generator)) from None

    def _sum(self, coefficients: list[Value], x: Value) -> Value:
        return functools.reduce(lambda total, c: self.cut(total * x) + c, reversed(coefficients))

    def _refusal(self, culprit: Value) -> NoFormula:
        cause = refusal(self.legend, culprit)
        if type(cause) is NoFormula:
            return cause
        return NoFormula(f"{cause}, whose argument varies, or is singular, even on a circular orbit")
