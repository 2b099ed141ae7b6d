"""Filters on paper: coefficients, responses, approximations and the analog circuit."""
