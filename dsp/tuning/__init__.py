"""Analyses a voice's pitch, hum and rumble, and suggests a cutoff."""
