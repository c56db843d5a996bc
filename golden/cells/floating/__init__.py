"""The model of the floating-point cells."""
