"""The shipped parameter files and their tables."""
