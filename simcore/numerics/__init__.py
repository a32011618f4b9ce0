"""Arrays, rounding and compilation: what all kernels build on."""
