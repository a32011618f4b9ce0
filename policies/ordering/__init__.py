"""Which coflow goes first."""
