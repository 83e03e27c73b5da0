"""How numbers are worked on: array types, compiled kernels and vector lanes."""
