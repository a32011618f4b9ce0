"""Asking a policy: what it sees, what it is told, and when it is asked again."""
