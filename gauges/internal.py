"""The private names of `gauges` that the other packages of this distribution use. This is not a public interface."""

from ._solve import fixed_offset, regularity, solve_near_identity

__all__ = ["fixed_offset", "regularity", "solve_near_identity"]
