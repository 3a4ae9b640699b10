"""Result folders, and what they record of the command that made them."""
