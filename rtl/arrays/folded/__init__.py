"""One row of cells that does the work of the whole triangle."""
