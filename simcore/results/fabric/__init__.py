"""What a result says of its fabric: the use of each link, the settings in words, and notes."""
