"""Functions of values, their derivatives, and substitution. SymPy knows the functions themselves."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from elements import solve_kepler

from ._algebra import Generator, Polynomial, Value
from ._roots import Roots

FUNCTION_RANK, ANGLE_RANK, PARAMETER_RANK = 3, 2, 1

_HIGHEST_POWER = 200
"""A higher whole power is kept as a function, and not multiplied out."""


class EccentricLongitude(sympy.Function):
    """The root F of Kepler's equation λ = F − f sin F + g cos F, as a function of λ, f and g."""

    def fdiff(self, argindex: int = 1) -> Any:
        _, f, g = self.args
        return (1, sympy.sin(self), -sympy.cos(self))[argindex - 1] / (1 - f * sympy.cos(self) - g * sympy.sin(self))

    def _eval_evalf(self, precision: int) -> Any:
        if not all(argument.is_number for argument in self.args):
            return None
        mean, f, g = map(float, self.args)
        return sympy.Float(float(solve_kepler(mean - math.atan2(g, f), math.hypot(f, g))) + math.atan2(g, f))


def step(x: Any) -> Any:
    """1 where x > 0, and otherwise 0."""
    return sympy.Piecewise((1, x > 0), (0, True))


class Functions(Roots):
    """An algebra that can apply any of SymPy's functions.

    Attributes:
        angles: The generators whose whole multiples are taken apart by the addition theorems.
        divisors: The generators that are reciprocals of sums, each with its cleared form if that was needed.
    """

    def __init__(self) -> None:
        super().__init__()
        self.angles: set[Generator] = set()
        self._applied: dict[tuple[Any, ...], Any] = {}
        self.divisors: dict[Generator, Value | None] = {}
        self.pi = self.new(math.pi, sympy.pi, positive=True)

    def apply(self, function: Callable[..., Any], *arguments: Value) -> Value:
        key = (function, *arguments, bool(self.unknown))
        if key not in self._applied:
            self._applied[key] = self._simplified(function, *arguments)
        return self._applied[key]

    def angle(self, sample: float, shown: Any) -> Value:
        angle = self.new(sample, shown)
        self.angles.add(angle.generator)
        return angle

    def turn(self, x: Value) -> tuple[Value, Value]:
        """The cosine and the sine."""
        if ("turn", x) not in self._applied:
            self._applied["turn", x] = self._turn(x)
        return self._applied["turn", x]

    def reciprocal(self, x: Value) -> Value:
        """1/x. A sum that holds roots gets a generator for its reciprocal, since clearing them would swell it."""
        x = self.cleared(x)
        if not x or not any(g.square is not None or g in self.divisors for g in x.generators):
            return x.inverse()
        number, factors = self._factored(x)
        total = self.read(1 / number, {})
        for factor, power in factors:
            total *= self._reciprocal_of_factor(factor) ** power if power > 0 else factor**-power
        return total

    def cleared(self, x: Value) -> Value:
        """With the reciprocals of sums brought to one denominator, and cancelled. Only a conversion needs this."""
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
        if len(factor.top) == 1 or not roots or (not self.unknown and factor.symbols & self.orbital):
            return factor.inverse()
        if self.unknown and all(g.shown is not None or not g.symbols & self.unknown for g in roots):
            return factor.inverse()
        reciprocal = self._generator(sympy.Pow, factor, -self.one)
        self.divisors.setdefault(reciprocal.generator, None)
        return reciprocal

    def divided(self, x: Value, reciprocal: Generator) -> Value | None:
        """x divided by a sum, if that leaves no sum in the denominator."""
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
        if generator.function is step:
            return self.zero
        assert generator.function
        names = sympy.symbols(f"x:{len(generator.arguments)}", real=True)
        slope = generator.function(*names).diff(names[position])
        return self.read(slope, dict(zip(names, generator.arguments, strict=True)))

    def _simplified(self, function: Callable[..., Any], x: Value, *others: Value) -> Value:
        if function is sympy.sqrt:
            root = self.either_root(self.cleared(x))
            assert root is not None
            return self.apply(sympy.Abs, root)
        if function in (sympy.cos, sympy.sin):
            return self.turn(x)[function is sympy.sin]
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
        """The positive root, if x is a perfect power."""
        number, factors = self._factored(x)
        if not (root := sympy.root(number, degree)).is_Rational or any(power % degree for _, power in factors):
            return None
        return self.apply(sympy.Abs, math.prod((f ** (k // degree) for f, k in factors), start=self.read(root, {})))

    def _whole_part(self, exponent: Value) -> int:
        """So that xᵏ and its derivative kxᵏ⁻¹ share a generator."""
        constant = exponent.top[(0,) * len(self.variables)]
        return int(constant.floor()) if exponent.bottom.is_one() else 0

    def _sign_changing(self, function: Callable[..., Any], x: Value) -> Value:
        return self._generator(step, x) if function is step else 2 * self.apply(step, x) - 1

    def _generator(self, function: Callable[..., Any], *arguments: Value) -> Value:
        if ("plain", function, *arguments) not in self._applied:
            number = function(*(sympy.Float(argument.sample) for argument in arguments)).evalf()
            positive = function is sympy.exp or (function is sympy.Pow and self.sign(arguments[0]) == 1)
            sample = float(number) if number.is_real else math.nan
            new = self.new(sample, function=function, arguments=arguments, positive=positive, rank=FUNCTION_RANK)
            if function in (sympy.atan2, EccentricLongitude):
                self.angles.add(new.generator)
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


class Derivative:
    """The derivative under which these symbols change at these rates, and all others stay fixed."""

    def __init__(self, algebra: Functions, rates: Mapping[Value, Value]) -> None:
        self.algebra, self.rates = algebra, {symbol.generator: rate for symbol, rate in rates.items()}

    def __call__(self, x: Value) -> Value:
        bottom = self.algebra.quotient(self.algebra.unit, x.bottom)
        return (self._of_polynomial(x.top) - x * self._of_polynomial(x.bottom)) * bottom

    def _of_polynomial(self, polynomial: Polynomial) -> Value:
        rates = ((g, self._of_generator(g)) for g in self.algebra.present(polynomial))
        return self.algebra.sum(self.algebra.whole(polynomial.derivative(g.index)) * rate for g, rate in rates if rate)

    def _of_generator(self, generator: Generator) -> Value:
        if generator not in self.rates:
            changes = enumerate(map(self, generator.arguments))
            self.rates[generator] = self.algebra.sum(self.algebra.partial(generator, k) * d for k, d in changes if d)
        return self.rates[generator]


class Substitution:
    """Puts values in place of generators, also within functions."""

    def __init__(self, algebra: Functions, images: Mapping[Value, Value]) -> None:
        self.algebra, self.images = algebra, {symbol.generator: image for symbol, image in images.items()}

    def __call__(self, x: Value) -> Value:
        return self.algebra.cleared(self.of_polynomial(x.top) * self.algebra.reciprocal(self.of_polynomial(x.bottom)))

    def of_polynomial(self, polynomial: Polynomial) -> Value:
        """By Horner's rule."""
        changed = (g for g in self.algebra.present(polynomial) if self.image(g) != self.algebra.of(g))
        if (generator := next(changed, None)) is None:
            return self.algebra.whole(polynomial)
        total = self.algebra.zero
        for coefficient in reversed(self.algebra.powers(polynomial, generator)):
            total = self.cut(total * self.images[generator]) + self.of_polynomial(coefficient)
        return total

    def image(self, generator: Generator) -> Value:
        if generator not in self.images:
            arguments = tuple(map(self, generator.arguments))
            self.images[generator] = self.applied(generator, arguments) if arguments else self.algebra.of(generator)
        return self.images[generator]

    def applied(self, generator: Generator, arguments: tuple[Value, ...]) -> Value:
        assert generator.function
        same = arguments == generator.arguments
        return self.algebra.of(generator) if same else self.algebra.apply(generator.function, *arguments)

    def cut(self, x: Value) -> Value:
        """A series drops its high powers here."""
        return x
