"""Lessons, and the measurement of a real circuit."""
