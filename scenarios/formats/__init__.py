"""Reading and writing workloads."""
