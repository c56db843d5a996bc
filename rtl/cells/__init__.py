"""The cell families, and what an array may ask of one."""
