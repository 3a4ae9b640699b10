"""Checking the targets of a fit, and describing the fit, whatever method made it."""
