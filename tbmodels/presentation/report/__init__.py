"""One self-contained HTML file, from a result folder or the CSV of a command."""
