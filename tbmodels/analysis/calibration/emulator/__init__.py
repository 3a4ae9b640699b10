"""A quick stand-in for a model, fitted to waves of its real runs."""
