"""The diff of two runs of one workload."""
