"""Models of the linear array's processors, in fixed point."""
