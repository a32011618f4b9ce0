"""A module per command. Each imports the simulator only when it runs."""
