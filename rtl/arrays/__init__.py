"""Arrangements of cells."""
