"""Models of the fixed-point operators."""
