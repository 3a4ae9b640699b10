"""What the models share: their interface, natural history, HIV, ART and treatment."""
