"""Telling what a file or a folder holds."""
