"""Stores the user's settings, presets and calibrations, and reads the text files that hold them."""
