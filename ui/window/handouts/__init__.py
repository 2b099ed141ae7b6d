"""Prints lessons as PDF handouts and worksheets."""
