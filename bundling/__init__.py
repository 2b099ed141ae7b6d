"""Builds the downloads for Linux and Windows. This package is not installed with lowcut."""
