"""The engine of the individual-based models: people, calendar, random numbers, households."""
