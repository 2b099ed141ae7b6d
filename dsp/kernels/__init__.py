"""The code that filters samples, and how Numba compiles it."""
