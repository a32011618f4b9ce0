"""The SimPy engine and its compiled kernels."""
