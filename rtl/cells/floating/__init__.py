"""The family of floating-point cells: root-free where R is kept, and else as in the paper."""
