"""Programmes in a declared model."""
