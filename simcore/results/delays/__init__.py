"""Explaining where a run's time went."""
