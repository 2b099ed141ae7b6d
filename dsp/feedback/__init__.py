"""Telling acoustic feedback from any other sound: its signs, the probe, and the verdict."""
