"""The user's settings, presets and calibrations, and reading the text files that hold them."""
