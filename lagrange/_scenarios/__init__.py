"""Scenarios and stored results. `lagrange.io` is their public face."""
