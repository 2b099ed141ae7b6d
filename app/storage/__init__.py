"""The user's settings and presets, and reading the text files that hold them."""
