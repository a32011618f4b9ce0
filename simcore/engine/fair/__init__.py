"""Max-min fair sharing."""
