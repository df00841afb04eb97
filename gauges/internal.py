"""What the other packages of this distribution use of `gauges`, beyond its public names. It is no public interface."""

from ._solve import fixed_offset, regularity, solve_near_identity

__all__ = ["fixed_offset", "regularity", "solve_near_identity"]
