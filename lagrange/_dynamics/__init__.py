"""A system, and its planetary equations."""
