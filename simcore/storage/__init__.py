"""Files and folders that appear whole or not at all, and show when they are damaged."""
