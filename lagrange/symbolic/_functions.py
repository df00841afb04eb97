"""Elementary functions of exact values, such as exp, sin and powers. SymPy evaluates and differentiates them."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from ._roots import Roots
from ._special import EccentricLongitude, operation, step
from ._values import Generator, NoFormula, Value

FUNCTION_RANK, ANGLE_RANK, PARAMETER_RANK = 3, 2, 1

_HIGHEST_POWER = 200
"""The largest power that is multiplied out. A higher one is kept as a function."""


class Directional(NoFormula):
    """Raised for a function of something that varies even on a circular orbit. It has no mean, unless it cancels."""


class Functions(Roots):
    """An algebra that can apply any of SymPy's functions.

    Attributes:
        angles: The generators whose whole multiples are taken apart by the addition theorems.
        divisors: The generators that are reciprocals of sums. Each maps to the same reciprocal with no root in its
            denominator, or to None until that form is needed.
        direction: No function may be applied to a value that depends on all of these symbols, if there are any.
    """

    def __init__(self) -> None:
        super().__init__()
        self.angles: set[Generator] = set()
        self._applied: dict[tuple[Any, ...], Any] = {}
        self.divisors: dict[Generator, Value | None] = {}
        self.direction: set[Generator] = set()
        self.pi = self.new(math.pi, sympy.pi, positive=True)

    @functools.cached_property
    def i(self) -> Value:
        return self.root(-self.one, 1.0, shown=sympy.I)

    def parts(self, x: Value) -> tuple[Value, Value]:
        """Return the real and the imaginary part of x."""
        if "i" not in vars(self):
            return x, self.zero
        if any(self.i.generator in y.generators for g in ancestry(x) for y in g.arguments):
            raise NoFormula("a function of a complex number")
        return x.coefficient(self.i, 0), x.coefficient(self.i)

    def apply(self, function: Callable[..., Any], *arguments: Value) -> Value:
        plain = (g for x in arguments for g in x.generators if g not in self.angles)  # sums of angles are taken apart
        if self.unknown and self.direction and self.direction <= {symbol for g in plain for symbol in g.symbols}:
            power = arguments[1].rational if function is sympy.Pow else None
            if not (power is not None and power.is_Integer and power >= 0):
                raise Directional(operation(function, power))
        key = (function, *arguments, bool(self.unknown))
        if key not in self._applied:
            self._applied[key] = self._simplified(function, *arguments)
        return self._applied[key]

    def equal(self, x: Value, y: Value) -> Value:
        """Return 1 if x equals y, and otherwise 0.

        Two different smooth values meet only at single points, which do not affect a mean. But x may equal max(x, y)
        along a whole arc, so values with a branch are compared by step functions.
        """
        if self._jumps(x - y):
            return 1 - self.apply(step, x - y) - self.apply(step, y - x)
        return self.number(int(x == y))

    def sign(self, x: Value) -> int | None:
        return None if self._jumps(x) else super().sign(x)

    def _jumps(self, x: Value) -> bool:
        return any(g.function in (step, sympy.floor) and g.symbols & self.unknown for g in ancestry(x))

    def angle(self, sample: float, shown: Any) -> Value:
        angle = self.new(sample, shown)
        self.angles.add(angle.generator)
        return angle

    def turn(self, x: Value) -> tuple[Value, Value]:
        """Return the cosine and the sine of x."""
        if ("turn", x) not in self._applied:
            self._applied["turn", x] = self._turn(x)
        return self._applied["turn", x]

    def reciprocal(self, x: Value) -> Value:
        """Return 1/x. A sum that holds roots may get a generator for its reciprocal, since rationalising swells it."""
        x = self.cleared(x)
        if not x or not any(g.square is not None or g in self.divisors for g in x.generators):
            return x.inverse()
        number, factors = self._factored(x)
        total = self.read(1 / number, {})
        for factor, power in factors:
            total *= self._reciprocal_of_factor(factor) ** power if power > 0 else factor**-power
        return total

    def cleared(self, x: Value) -> Value:
        """Return x with the reciprocals of sums brought to one denominator, and cancelled where possible.

        Only a conversion between element sets needs this, so outside `at_sample` x is returned unchanged.
        """
        if self.unknown or not (present := [g for g in x.generators if g in self.divisors]):
            return x
        powers = []
        for g in present:
            parts = x.powers(self.of(g))
            x = functools.reduce(lambda total, part, g=g: total * g.arguments[0] + part, parts)  # type: ignore[misc]
            powers.append(len(parts) - 1)
        for g, power in zip(present, powers, strict=True):
            while power and x and (quotient := self.divided(x, g)) is not None:
                x, power = quotient, power - 1
            x *= self.of(g) ** power
        return x

    def _reciprocal_of_factor(self, factor: Value) -> Value:
        roots = [g for g in factor.generators if g.square is not None]
        if len(factor.top) == 1 and factor.generator in self.divisors:
            return factor.generator.arguments[0]
        if (
            len(factor.top) == 1
            or all(g.shown is sympy.I for g in roots)
            or (not self.unknown and factor.symbols & self.orbital)
        ):
            return factor.inverse()
        if self.unknown and all(g.shown is not None or not g.symbols & self.unknown for g in roots):
            return factor.inverse()
        reciprocal = self._generator(sympy.Pow, factor, -self.one)
        self.divisors.setdefault(reciprocal.generator, None)
        return reciprocal

    def divided(self, x: Value, reciprocal: Generator) -> Value | None:
        """Return x divided by the sum whose `reciprocal` is given, or None if that leaves a sum in the denominator."""
        divisor = reciprocal.arguments[0]
        under_roots = {g for root in self.present(x.top, divisor.top) if root.square is not None for g in root.symbols}
        linear = [self.of(g) for g in divisor.generators if not g.function and g not in under_roots]
        if linear := [y for y in linear if len(divisor.powers(y)) == 2]:  # long division is the quicker way
            y = min(linear, key=lambda y: len(divisor.coefficient(y).top))
            (constant, slope), quotient, carried = divisor.powers(y), self.zero, self.zero
            inverse = slope.inverse()
            first, *rest = self.whole(x.top).powers(y)
            for part in reversed(rest):
                carried = (part - carried * constant) * inverse
                quotient = quotient * y + carried
            if first != carried * constant:
                return None
        else:
            self.divisors[reciprocal] = inverse = self.divisors[reciprocal] or divisor.inverse()
            quotient = self.whole(x.top) * inverse
        return quotient / self.whole(x.bottom) if len(quotient.bottom) == 1 else None

    def read(self, expression: Any, known: Mapping[Any, Value]) -> Value:
        """The value of a SymPy expression in the `known` symbols."""
        if expression in known:
            return known[expression]
        if expression.is_Rational:
            return self.number(int(expression.p), int(expression.q))
        if expression is sympy.pi:
            return self.pi
        parts = [self.read(argument, known) for argument in expression.args]
        if expression.is_Add or expression.is_Mul:
            return self.sum(parts) if expression.is_Add else math.prod(parts, start=self.one)
        return self.apply(sympy.exp, self.one) if expression is sympy.E else self.apply(expression.func, *parts)

    def partial(self, generator: Generator, position: int) -> Value:
        """The derivative of a function with respect to one of its arguments."""
        if generator.function in (step, sympy.floor):
            return self.zero
        assert generator.function
        names = sympy.symbols(f"x:{len(generator.arguments)}", real=True)
        slope = generator.function(*names).diff(names[position])
        return self.read(slope, dict(zip(names, generator.arguments, strict=True)))

    def _simplified(self, function: Callable[..., Any], x: Value, *others: Value) -> Value:
        if function is sympy.sqrt:
            known = self.either_root(x := self.cleared(x), create=False)
            root = self.either_root(x) if known is None else known
            assert root is not None
            if known is None and self.sign(root) is None:  # √(A/B) = √(AB)/|B| would be a branch
                return self._generator(sympy.Pow, x, self.number(1, 2))
            return self.apply(sympy.Abs, root)
        if function in (sympy.cos, sympy.sin):
            return self.turn(x)[function is sympy.sin]
        if function is sympy.floor and not self.unknown:
            return self.number(math.floor(x.sample))
        if function is sympy.exp and (parts := self.parts(x))[1]:
            return self.apply(function, parts[0]) * (self.turn(parts[1])[0] + self.i * self.turn(parts[1])[1])
        for log in (g for g in x.generators if function is sympy.exp and g.function is sympy.log):
            if x == (exponent := x.coefficient(self.of(log))) * self.of(log):
                return self.apply(sympy.Pow, log.arguments[0], exponent)
        if function is sympy.tan:
            return self.turn(x)[1] * self.reciprocal(self.turn(x)[0])
        if function in (sympy.Abs, sympy.sign, step):
            if (sign := self.sign(x)) is None:
                return x * self.apply(sympy.sign, x) if function is sympy.Abs else self._sign_changing(function, x)
            return x * sign if function is sympy.Abs else self.number(sign if function is sympy.sign else int(sign > 0))
        if function is sympy.Pow and (power := others[0].rational) is not None and abs(power) <= _HIGHEST_POWER:
            if power.q <= 2:
                base = x if power.q == 1 else self.apply(sympy.sqrt, x)
                return (base if power > 0 else self.reciprocal(base)) ** abs(int(power.p)) if power else self.one
            if (whole := self._whole_root(x, int(power.q))) is not None:
                return whole ** int(power.p)
            if power // 1:
                whole = self.number(int(power // 1))
                return self.apply(function, x, whole) * self.apply(function, x, others[0] - whole)
        if function is sympy.Pow and others[0].rational is None and (shift := self._whole_part(others[0])):
            return self.apply(function, x, others[0] - shift) * self.apply(function, x, self.number(shift))
        if function in (sympy.acos, sympy.asin, sympy.atan):
            other = self.one if function is sympy.atan else self.apply(sympy.sqrt, 1 - x * x)
            return self.apply(sympy.atan2, *((other, x) if function is sympy.acos else (x, other)))
        numbers = [argument.rational for argument in (x, *others)]
        if None not in numbers and (ratio := function(*numbers)).is_Rational:
            return self.read(ratio, {})
        return self._generator(function, x, *others)

    def _whole_root(self, x: Value, degree: int) -> Value | None:
        """Return the positive root of this degree if x is a perfect power, and otherwise None."""
        number, factors = self._factored(x)
        if not (root := sympy.root(number, degree)).is_Rational or any(power % degree for _, power in factors):
            return None
        return self.apply(sympy.Abs, math.prod((f ** (k // degree) for f, k in factors), start=self.read(root, {})))

    def _whole_part(self, exponent: Value) -> int:
        """Return an exponent's whole part, which is split off so that xᵏ and its derivative kxᵏ⁻¹ share a generator."""
        constant = exponent.top[(0,) * len(self.variables)]
        return int(constant.floor()) if exponent.bottom.is_one() else 0

    def _sign_changing(self, function: Callable[..., Any], x: Value) -> Value:
        return self._generator(step, x) if function is step else 1 - 2 * self.apply(step, -x)

    def _generator(self, function: Callable[..., Any], *arguments: Value) -> Value:
        if ("plain", function, *arguments) not in self._applied:
            number = function(*(sympy.Float(argument.sample) for argument in arguments)).evalf()
            positive = function is sympy.exp or (function is sympy.Pow and self.sign(arguments[0]) == 1)
            sample = float(number) if number.is_real else math.nan
            new = self.new(sample, function=function, arguments=arguments, positive=positive, rank=FUNCTION_RANK)
            if function in (sympy.atan2, EccentricLongitude):
                self.angles.add(new.generator)
            if function is step:
                self.relations.insert(0, (new.generator.index, new.top**2 - new.top))
            self._applied["plain", function, *arguments] = new
        return self._applied["plain", function, *arguments]

    def _turn(self, x: Value) -> tuple[Value, Value]:
        if not x:
            return self.one, self.zero
        for generator in x.generators if x.bottom.is_one() else ():
            angle = self.of(generator)
            if angle == x or not (generator in self.angles or angle == self.pi):
                continue
            times = (x.coefficient(angle) * (2 if angle == self.pi else 1)).rational
            if times is not None and times.is_Integer and times:
                sense, part = (1 if times > 0 else -1), (angle / 2 if angle == self.pi else angle)
                cos, sin = (self.zero, self.one) if angle == self.pi else self.turn(angle)
                rest = self.turn(x - sense * part)
                return cos * rest[0] - sense * sin * rest[1], cos * rest[1] + sense * sin * rest[0]
        if x == self.pi:
            return -self.one, self.zero
        if x.rational is None and x == self.of(x.generator) and x.generator.function is sympy.atan2:
            y, along = x.generator.arguments
            inverse = self.reciprocal(self.apply(sympy.sqrt, y * y + along * along))
            return along * inverse, y * inverse
        if x.top.leading_coefficient() < 0:
            return self.turn(-x)[0], -self.turn(-x)[1]
        cos = self.new(math.cos(x.sample), function=sympy.cos, arguments=(x,), rank=ANGLE_RANK)
        properties = {"function": sympy.sin, "arguments": (x,), "positive": False, "rank": ANGLE_RANK}
        return cos, self.root(1 - cos * cos, math.sin(x.sample), **properties)


def ancestry(x: Value) -> set[Generator]:
    """Return the generators of x, the generators of their arguments, and so on."""
    return {older for g in x.generators for y in g.arguments for older in ancestry(y)} | {*x.generators}
