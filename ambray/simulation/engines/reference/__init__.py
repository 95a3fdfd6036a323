"""The SimPy engine: slow, plain, and the yardstick for the compiled kernels."""
