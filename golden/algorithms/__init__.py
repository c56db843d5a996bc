"""The paper's algorithms, in floating point."""
