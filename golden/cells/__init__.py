"""Models of the cell families."""
