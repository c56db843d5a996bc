"""Cells that take all three steps of a window's sample at once, made from those of any family."""
