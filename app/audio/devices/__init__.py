"""Decides which audio devices to open, and in which format. Pure functions over a list of devices."""
