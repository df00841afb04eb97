"""Perturbations: the interface, the wrappers of users' functions, and the built-in effects, one to a file."""
