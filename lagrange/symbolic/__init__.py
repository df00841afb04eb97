"""Formulas, as SymPy expressions and as LaTeX, from the same functions that the rest of the library integrates."""

from ._formulas import Formulas
from ._theory import (
    averaged_hamiltonian,
    lagrange_brackets,
    planetary_equations,
    poisson_brackets,
    rates,
    secular_rates,
    short_period_terms,
)

__all__ = [
    "Formulas",
    "averaged_hamiltonian",
    "lagrange_brackets",
    "planetary_equations",
    "poisson_brackets",
    "rates",
    "secular_rates",
    "short_period_terms",
]
