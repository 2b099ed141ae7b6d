"""Which devices to open, and how. Pure functions over a list of devices."""
