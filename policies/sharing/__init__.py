"""How the flows of a core share its links."""
