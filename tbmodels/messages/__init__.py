"""What users are told, in the same words wherever it is shown."""
