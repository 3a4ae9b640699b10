"""Questions asked of a model. Nothing here knows a backend by name."""
