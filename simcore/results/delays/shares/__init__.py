"""Sharing out the time of last flows among its causes, for many flows at once."""
