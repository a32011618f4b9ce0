"""Checking a run's tables against the model. Nothing here comes from the engine."""
