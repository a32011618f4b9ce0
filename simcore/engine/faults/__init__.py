"""Changes of capacity during a run, and the flows that flee dead links."""
