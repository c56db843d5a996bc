"""Rows of cells that each do the work of several rows of the triangle."""
