"""Reading any input and writing any output safely, whatever it holds."""
