"""Text for people: numbers, tables, and fitting them to a terminal."""
