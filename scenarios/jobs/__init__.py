"""Jobs that compute between their coflows: collectives, training, and their builder."""
