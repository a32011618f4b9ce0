"""The greedy kernels: on equal links or any routes, and with or without favouring holders."""
