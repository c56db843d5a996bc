"""The model of the fixed-point cells."""
