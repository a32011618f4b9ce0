"""The pages with a timeline: that of a run, and that of a diff of two runs."""
