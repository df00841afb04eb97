"""Evaluate a traced function on NumPy, which needs no compilation, and count the work that this takes."""

from .program import Meter, OverBudgetError, Program, as_operand

__all__ = ["Meter", "OverBudgetError", "Program", "as_operand"]
