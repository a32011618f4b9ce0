"""What is simulated: flows, coflows, jobs and workloads."""
