"""The exact number that a floating-point one stands for."""

import math
from fractions import Fraction

import sympy

from ._functions import Functions
from ._values import Value

_ROUNDING = 1e-15
"""The relative error that a few operations leave in a constant."""

_SIMPLE = 10**10
"""The largest product of numerator and denominator in a fraction that counts as simple.

About one random number in 10⁴ lies within rounding error of such a fraction.
"""

_DECIMAL = 10**12
"""The largest numerator or denominator of a number that was typed as a short decimal."""


def exact(algebra: Functions, number: float) -> Value | None:
    """Recognise a number as a simple fraction, times a small power of π, or as the root of one. Return None if not."""
    decimal = Fraction(repr(number))
    if (ratio := _simple(number)) is not None:
        return algebra.number(ratio.numerator, ratio.denominator)
    if max(abs(decimal.numerator), decimal.denominator) <= _DECIMAL:
        return algebra.number(decimal.numerator, decimal.denominator)
    if not 1 / _SIMPLE < abs(number) < _SIMPLE:
        return None
    for squared, power in ((False, 1), (False, -1), (True, 0), (False, 2), (False, -2), (True, 1), (True, -1)):
        if ratio := _simple((number**2 if squared else abs(number)) / math.pi**power):
            size = algebra.number(ratio.numerator, ratio.denominator) * algebra.pi**power
            return (algebra.apply(sympy.sqrt, size) if squared else size) * (1 if number > 0 else -1)
    return None


def _simple(number: float) -> Fraction | None:
    if not 1 / _SIMPLE <= abs(number) <= _SIMPLE:
        return None if number else Fraction(0)
    ratio = Fraction(number).limit_denominator(max(1, int(math.sqrt(_SIMPLE / abs(number)))))
    return ratio if abs(ratio - Fraction(number)) <= _ROUNDING * abs(number) else None
