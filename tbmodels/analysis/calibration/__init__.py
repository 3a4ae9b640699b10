"""Fitting a model to targets."""
