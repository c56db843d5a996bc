"""Models of the arrays."""
