"""The integration of the planetary equations, segment by segment."""
