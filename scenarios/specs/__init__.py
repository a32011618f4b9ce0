"""Workloads, fabrics and policies as the command line and scenario files name them."""
