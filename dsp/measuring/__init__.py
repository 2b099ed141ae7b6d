"""Finds a circuit's response, cutoff and wiring problems from recordings of its input and output."""
