"""The parts that kernels share: random numbers, graphs as arrays, and what a run records."""
