"""The version number. It has a module of its own, so that any part of the package can import it without a cycle."""

__version__ = "0.1.0"
