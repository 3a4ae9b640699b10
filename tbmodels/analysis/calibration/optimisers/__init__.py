"""Searches for a best fit."""
