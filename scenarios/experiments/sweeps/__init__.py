"""Grids of comparisons that are kept on disk, and can be resumed and extended."""
