"""How much an effect depends on each input."""
