"""Builds the other packages into a running host, and reports on it."""
