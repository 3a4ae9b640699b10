"""From parameter files to a validated `Study`."""
