"""Pipelined floating-point operators of any widths, each rounded to nearest even."""
