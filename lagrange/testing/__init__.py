"""Hypothesis strategies and checks, to test your own element set, gauge or perturbation for gauge invariance.

It needs the `testing` extra. Except for `exact_perturbations`, the strategies draw parameters and never new functions,
so a test compiles once. Its first example is slow, so give it `@settings(deadline=None)`.
"""

from ._checks import cartesian_reference, check_brackets, check_equations, check_invariance, check_round_trip
from ._formulas import check_formulas, exact_perturbations
from ._strategies import custom_gauges, orbits, perturbations

__all__ = [
    "cartesian_reference",
    "check_brackets",
    "check_equations",
    "check_formulas",
    "check_invariance",
    "check_round_trip",
    "custom_gauges",
    "exact_perturbations",
    "orbits",
    "perturbations",
]
