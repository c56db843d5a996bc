"""A line of processors that keeps no factor."""
