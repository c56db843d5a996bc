"""Substitution in fixed point: forward through the cells, and backward beside them."""
