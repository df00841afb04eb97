"""Averaging over the orbit: secular rates, mean elements, and propagation in them."""
