"""The linear array's processors, in fixed point."""
