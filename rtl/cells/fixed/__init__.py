"""The family of fixed-point cells, which keep exact sums."""
