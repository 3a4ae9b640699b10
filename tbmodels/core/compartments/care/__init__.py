"""Usual care in a declared model: what it takes, whom it loses, and how programmes move it."""
