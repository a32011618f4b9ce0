"""Improving a whole schedule by search."""
