"""Speed, memory and schedule quality, as ratios taken in one run. See docs/benchmarks.md."""
