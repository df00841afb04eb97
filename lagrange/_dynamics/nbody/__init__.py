"""Several bodies about a centre, each with its own elements."""
