"""The linear array's processors, which round as NumPy does when it follows the paper."""
