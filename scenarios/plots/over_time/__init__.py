"""Plots of a run along its time axis."""
