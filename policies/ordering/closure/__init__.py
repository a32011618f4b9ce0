"""The ordering that prices a coflow together with all that must follow it."""
