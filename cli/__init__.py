"""The command line: thin commands over the Python functions, and terminal display."""
