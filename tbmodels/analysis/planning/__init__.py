"""Checking that a scenario's programmes will do what their author meant."""
