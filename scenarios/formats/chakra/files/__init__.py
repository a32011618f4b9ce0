"""From the files of a trace to its nodes and groups."""
