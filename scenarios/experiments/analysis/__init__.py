"""What is kept of each run, and the statistics that follow."""
