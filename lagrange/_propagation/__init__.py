"""A run as a user asks for it, and its result."""
