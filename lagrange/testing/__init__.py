"""Hypothesis strategies and checks, to test your own element set, gauge or perturbation for gauge invariance.

It needs the `testing` extra. The strategies draw parameters and never new functions, so a test compiles once; its
first example is slow, so give it `@settings(deadline=None)`.
"""

from ._checks import cartesian_reference, check_brackets, check_equations, check_invariance, check_round_trip
from ._strategies import custom_gauges, orbits, perturbations

__all__ = [
    "cartesian_reference",
    "check_brackets",
    "check_equations",
    "check_invariance",
    "check_round_trip",
    "custom_gauges",
    "orbits",
    "perturbations",
]
