"""The plain twin of any declared model."""
