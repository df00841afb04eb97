"""Two functions that SymPy lacks, and the names of functions in error messages."""

import math
from typing import Any

import sympy

from elements import solve_kepler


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


def operation(function: Any, power: Any = None) -> str:
    """Return the words by which an error message names a function."""
    if function in (step, sympy.Abs, sympy.sign):
        return "a branch (abs, sign, where, maximum, hypot, …)"
    name = getattr(function, "__name__", "").lower()
    return f"the operation {('division' if power.q == 1 else 'sqrt' if power.q == 2 else name) if power else name!r}"
