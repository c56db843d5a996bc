"""Solve, whiten and inverse at the rate of rows: a wrapper for an array of cells."""
