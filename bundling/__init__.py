"""Builds the downloads. None of it is installed."""
