"""Parameter files, tables, result folders and plots."""
