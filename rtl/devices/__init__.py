"""Multipliers and memories made of one vendor's primitives, with a model of each primitive."""
