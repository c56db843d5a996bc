"""A core's ports."""
