"""The model of the floating-point operators."""
