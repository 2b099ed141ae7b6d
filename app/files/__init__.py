"""Reads, writes and renders sound files."""
