"""Derivatives of values, and substitution in them."""

from collections.abc import Mapping

from ._functions import Functions
from ._values import Generator, Polynomial, Value


class Derivative:
    """A derivative along a direction: the symbols in `rates` change at the given rates, and all others stay fixed."""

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
        """Substitute in a polynomial, by Horner's rule."""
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
        """Return x unchanged. A subclass that expands in a series drops the high powers here."""
        return x
