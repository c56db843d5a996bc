"""Fixed-point operators."""
