"""Reading an event log of any length, a piece at a time."""
