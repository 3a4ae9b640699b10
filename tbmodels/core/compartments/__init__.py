"""What the compartmental models share."""
